"""Improves the priorities of the `greedy` policy, by an evolution strategy.

Each activity has a key, and the list is sorted by the keys. A trial draws a random change to all
keys, the *shake*. The trial scores two lists in the same fresh scenarios: one sorted by the keys
plus the shake, and one by the keys minus the shake. The keys then take a small step towards the
better of the two. A single trial is noisy, but the noise averages out over thousands of trials.
"""

import math

from solver.kernels.language.jit import Entry, inline
from solver.kernels.language.spans import Floats
from solver.kernels.language.structs import Struct
from solver.kernels.operators.ordering import order_by
from solver.kernels.scoring.rng import uniform
from solver.kernels.scoring.search import Search, exhausted, spent
from solver.kernels.simulation.training import Training, mean_score, renew

# The typical difference between a trial's two scores is averaged over about this many trials.
_MEMORY = 200
# The difference between a trial's two scores is capped at this multiple of the typical difference,
# so that a scenario with one huge duration cannot dominate.
_LARGEST_PULL = 0.5


class Keys(Struct):
    """The activities' keys, measured in periods, and the settings by which `nudge` changes them."""

    values: Floats
    shake: Floats
    shaken: Floats
    reach: float  # The most by which a shake changes a key.
    step: float  # The initial step size, as a share of the shake. The size shrinks to 0 by `end`.
    scenarios: int  # The number of scenarios in each trial.
    began: float  # The share of the budget spent when nudging begins. `end` is the final share.
    end: float
    trials: int = 0
    mean_square: float = 0.0  # A running mean of the squared difference between a trial's scores.


@inline
def _score_shaken(search: Search, training: Training, keys: Keys, way: int) -> float:
    for activity in range(len(keys.values)):
        keys.shaken[activity] = keys.values[activity] + way * keys.shake[activity]
    order_by(search, keys.shaken, search.order)
    search.effort.schedules += training.count
    return mean_score(training, search.order)


@Entry
def nudge(search: Search, training: Training, keys: Keys, pause: float) -> None:
    """Adjusts the keys by repeated trials, until the share `pause` of the budget is spent."""
    effort = search.effort
    while not exhausted(effort) and effort.schedules + 2 * keys.scenarios <= effort.schedule_limit:
        share = spent(effort)
        if share >= pause:
            break
        renew(training, keys.scenarios)
        for activity in range(len(keys.values)):
            keys.shake[activity] = keys.reach * (2 * uniform(search.rng) - 1)
        gain = _score_shaken(search, training, keys, 1) - _score_shaken(search, training, keys, -1)
        keys.trials += 1
        keys.mean_square += (gain * gain - keys.mean_square) / min(keys.trials, _MEMORY)
        if gain:
            pull = min(max(gain / math.sqrt(keys.mean_square), -_LARGEST_PULL), _LARGEST_PULL)
            step = keys.step * pull * (keys.end - share) / (keys.end - keys.began)
            for activity in range(len(keys.values)):
                keys.values[activity] += step * keys.shake[activity]

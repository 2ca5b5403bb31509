"""Improves the priorities of the `greedy` policy, by an evolution strategy.

Each activity has a key, and the list goes by the keys. All of them are shaken at once, one way and
then the opposite way, in the same fresh scenarios. They then take a small step towards the side
that did better. One such trial says little, but thousands add up.
"""

import math

from solver.kernels.language.jit import Entry, inline
from solver.kernels.language.spans import Floats
from solver.kernels.language.structs import Struct
from solver.kernels.operators.ordering import order_by
from solver.kernels.scoring.rng import uniform
from solver.kernels.scoring.search import Search, exhausted, spent
from solver.kernels.simulation.training import Training, mean_score, renew

_MEMORY = 200  # trials, over which the usual size of a difference is taken
_LARGEST_PULL = 0.5  # times that size; a scenario with one huge duration must not decide alone


class Keys(Struct):
    """The activities' keys, in periods, and how they are changed."""

    values: Floats
    shake: Floats
    shaken: Floats
    reach: float  # the most by which a key is shaken
    step: float  # at first, as a share of the shake; it falls to 0
    scenarios: int  # for each trial
    began: float  # the share of the budget at which this stage begins
    end: float
    trials: int = 0
    mean_square: float = 0.0  # of the differences


@inline
def _score_shaken(search: Search, training: Training, keys: Keys, way: int) -> float:
    for activity in range(len(keys.values)):
        keys.shaken[activity] = keys.values[activity] + way * keys.shake[activity]
    order_by(search, keys.shaken, search.order)
    search.effort.schedules += training.count
    return mean_score(training, search.order)


@Entry
def nudge(search: Search, training: Training, keys: Keys, pause: float) -> None:
    """Goes on until the share `pause` of the budget is spent."""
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

"""The search itself."""

import math

from solver.kernels.language.jit import Entry, inline
from solver.kernels.operators.selection import by_tournament
from solver.kernels.scoring.rng import below, uniform
from solver.kernels.scoring.search import Search, spent
from solver.kernels.searches.hybrid.children import write_child
from solver.kernels.searches.hybrid.crowding import admit, mean_distance, worst_fitness
from solver.kernels.searches.hybrid.founders import write_founder
from solver.kernels.searches.hybrid.passes import finished, justify, run_pass
from solver.kernels.searches.hybrid.state import BACKWARD, FORWARD, Hybrid

_FOUNDERS_PER_MEMBER = 3
_BACKWARD_SHARE = 0.45
_RADIUS = 0.6  # at first, as a share of the founders' mean distance
_MEMORY = 0.99
# A child further than this below the worst member is not worth a second pass.
_MAKESPAN_MARGIN = 0.015
_PROTECTION_MARGIN = 0.0075


def population_size(activities: int, schedules: float) -> int:
    crowd = 50 * (schedules / 10_000) ** 0.55 * min(1, 122 / activities) ** 0.5
    return min(max(round(crowd), 4), 250)


@inline
def _found(search: Search, hybrid: Hybrid) -> None:
    for number in range(_FOUNDERS_PER_MEMBER * len(hybrid.ranking)):
        if finished(search, hybrid):
            return
        backward = search.goal.makespan and number > 0 and uniform(search.rng) < _BACKWARD_SHARE
        direction = BACKWARD if backward else FORWARD
        write_founder(search, hybrid, direction, number > 0)
        run_pass(search, hybrid, direction, uniform(search.rng) < 0.5)
        justify(search, hybrid, direction, math.inf)
        admit(hybrid, 0.0)


@inline
def _parallel_share(hybrid: Hybrid) -> float:
    """The parallel scheme suits scarce resources, so each scheme is used as often as it pays."""
    serial, parallel = (
        hybrid.successes[0] / hybrid.trials[0],
        hybrid.successes[1] / hybrid.trials[1],
    )
    return min(max(0.8 * parallel / (serial + parallel + 1e-12), 0.03), 0.8)


@inline
def _margin(search: Search, floor: float) -> float:
    if search.goal.makespan:
        return _MAKESPAN_MARGIN * -floor
    total = 0.0
    for rank in range(len(search.goal.weights)):
        total += search.goal.weights[rank]
    return _PROTECTION_MARGIN * total


@inline
def _breed(search: Search, hybrid: Hybrid, radius: float) -> None:
    rng, floor = search.rng, worst_fitness(hybrid)
    mother, father = by_tournament(rng, hybrid.ranking, 2), by_tournament(rng, hybrid.ranking, 2)
    if father == mother:
        father = hybrid.ranking[below(rng, hybrid.members)]
    direction = BACKWARD if uniform(rng) < _BACKWARD_SHARE else FORWARD
    # The parallel scheme takes no release times, which a backward pass needs under protection.
    free_choice = search.goal.makespan or direction == FORWARD
    parallel = free_choice and uniform(rng) < _parallel_share(hybrid)
    write_child(search, hybrid, mother, father, direction)
    fitness, success = run_pass(search, hybrid, direction, parallel), False
    if fitness >= floor - _margin(search, floor) or hybrid.best_is_backward:
        justify(search, hybrid, direction, floor)
        success = hybrid.fitness[hybrid.child] > floor
        success &= admit(hybrid, radius)
    hybrid.trials[parallel] = _MEMORY * hybrid.trials[parallel] + 1
    hybrid.successes[parallel] = _MEMORY * hybrid.successes[parallel] + success


@Entry
def hybridise(search: Search, hybrid: Hybrid) -> None:
    _found(search, hybrid)
    widest = _RADIUS * mean_distance(hybrid)
    while not finished(search, hybrid):
        left = 1 - spent(search.effort)
        _breed(search, hybrid, widest * left * math.sqrt(left))

"""The search itself. Two children are in the works at a time, so that they are decoded together."""

import math

from solver.kernels.decoding.lockstep import decode_both
from solver.kernels.decoding.parallel import decode_parallel
from solver.kernels.language.jit import Entry, inline, kernel
from solver.kernels.scoring.rng import uniform
from solver.kernels.scoring.search import Search, spent
from solver.kernels.searches.hybrid.children import write_child
from solver.kernels.searches.hybrid.crowding import admit, mean_distance, worst_fitness
from solver.kernels.searches.hybrid.founders import write_founder
from solver.kernels.searches.hybrid.passes import finished, score_pass, set_release, turn
from solver.kernels.searches.hybrid.state import BACKWARD, FORWARD, Child, Hybrid, network_for

_FOUNDERS_PER_MEMBER = 3
_RADIUS = 0.6  # at first, as a share of the founders' mean distance
_MEMORY = 0.997
# A child further than this below the worst member is not worth a second pass.
_MAKESPAN_MARGIN = 0.015
_PROTECTION_MARGIN = 0.0075


def population_size(activities: int, schedules: float) -> int:
    crowd: float = 58 * (schedules / 10_000) ** 0.57 * (122 / activities) ** 0.4
    return min(max(round(crowd), 4), 2000)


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
def _found(search: Search, hybrid: Hybrid, child: Child) -> None:
    noisy = hybrid.conceived > 0
    backward = search.goal.makespan and noisy and uniform(search.rng) < hybrid.backward_share
    child.direction = BACKWARD if backward else FORWARD
    write_founder(search, hybrid, child.slate.order, child.direction, noisy)
    child.is_parallel = uniform(search.rng) < 0.5


@inline
def _breed(search: Search, hybrid: Hybrid, child: Child) -> None:
    child.direction = BACKWARD if uniform(search.rng) < hybrid.backward_share else FORWARD
    # The parallel scheme takes no release times, which a backward pass needs under protection.
    free_choice = search.goal.makespan or child.direction == FORWARD
    child.is_parallel = free_choice and uniform(search.rng) < _parallel_share(hybrid)
    write_child(search, hybrid, child)


@inline
def _conceive(search: Search, hybrid: Hybrid, child: Child) -> None:
    founders = _FOUNDERS_PER_MEMBER * len(hybrid.ranking)
    if hybrid.conceived == founders:
        hybrid.widest_radius = _RADIUS * mean_distance(hybrid)
    child.is_founder = hybrid.conceived < founders
    child.passes, child.floor = 0, worst_fitness(hybrid)
    if child.is_founder:
        _found(search, hybrid, child)
    else:
        _breed(search, hybrid, child)
    hybrid.conceived += 1


@inline
def _deserves_a_pass(search: Search, hybrid: Hybrid, child: Child, fitness: float) -> bool:
    """After the second, passes go on only under protection, and while they pay."""
    if hybrid.backward_best == child.slot:
        return True
    if child.passes == 1:
        return child.is_founder or fitness >= child.floor - _margin(search, child.floor)
    pays = fitness >= child.floor and fitness > hybrid.fitness[child.slot]
    return pays and not search.goal.makespan and not child.is_founder


@inline
def _judge(search: Search, hybrid: Hybrid, child: Child) -> bool:
    """Scores a decoded pass. Returns whether the child gets another, or has met its fate."""
    fitness = score_pass(search, hybrid, child)
    goes_on, success = _deserves_a_pass(search, hybrid, child, fitness), False
    hybrid.fitness[child.slot] = fitness
    if goes_on or fitness >= child.floor:
        turn(search, hybrid, child)
    if goes_on:
        return True
    if fitness >= child.floor:
        left = 1 - spent(search.effort)
        radius = int(hybrid.widest_radius * left * math.sqrt(left))
        success = admit(search, hybrid, child, radius) and fitness > child.floor
    if not child.is_founder:
        scheme = int(child.is_parallel)
        hybrid.trials[scheme] = _MEMORY * hybrid.trials[scheme] + 1
        hybrid.successes[scheme] = _MEMORY * hybrid.successes[scheme] + success
    return False


@kernel
def _advance(search: Search, hybrid: Hybrid, child: Child, is_decoded: bool) -> None:
    """Goes on until this child, or one after it, waits for a serial pass."""
    while not finished(search, hybrid):
        if is_decoded and _judge(search, hybrid, child):
            break
        _conceive(search, hybrid, child)
        if not child.is_parallel:
            break
        network, is_decoded = network_for(search, hybrid, child.direction), True
        decode_parallel(network, hybrid.timeline, child.slate.order, child.slate.finish)
    set_release(search, hybrid, child)


@Entry
def hybridise(search: Search, hybrid: Hybrid) -> None:
    first, second, is_decoded = hybrid.first, hybrid.second, False
    while True:
        _advance(search, hybrid, first, is_decoded)
        _advance(search, hybrid, second, is_decoded)
        if finished(search, hybrid):
            return
        decode_both(
            network_for(search, hybrid, first.direction),
            first.slate,
            network_for(search, hybrid, second.direction),
            second.slate,
        )
        is_decoded = True

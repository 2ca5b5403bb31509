"""Forward and backward passes over the child. Each counts as one schedule."""

from solver.kernels.decoding.parallel import decode_parallel
from solver.kernels.decoding.serial import clear_profile, place
from solver.kernels.language.jit import inline, kernel
from solver.kernels.operators.justification import hold_to_completions, turn_around
from solver.kernels.scoring.search import Search, copy, exhausted, record
from solver.kernels.searches.hybrid.state import (
    BACKWARD,
    FORWARD,
    Hybrid,
    completions_of,
    order_of,
    starts_of,
)

_LATENESS_PENALTY = 2.0


@inline
def finished(search: Search, hybrid: Hybrid) -> bool:
    best = search.best
    # With no weight on the least protection, the bound says nothing about being on time.
    proven = best.score >= hybrid.bound and (best.on_time or search.goal.weights[0] > 0)
    return exhausted(search.effort) or (proven and not hybrid.best_is_backward)


@inline
def _decode(search: Search, hybrid: Hybrid, direction: int, parallel: bool) -> None:
    network = hybrid.mirror.network if direction == BACKWARD else search.network
    order, release = order_of(hybrid, hybrid.child, direction), search.no_release
    if parallel:
        decode_parallel(network, hybrid.timeline, order, search.finish)
        return
    if direction == BACKWARD and not search.goal.makespan:
        completions = completions_of(hybrid, hybrid.child, len(search.completions))
        release = hold_to_completions(search, hybrid.mirror, completions)
    clear_profile(network, search.profile)
    place(network, search.profile, order, search.finish, release)


@inline
def _turn_around(search: Search, hybrid: Hybrid, direction: int) -> None:
    """Writes the opposite view, and leaves forward finish times in `search.finish`."""
    finish, size = search.finish, hybrid.size
    decoded = order_of(hybrid, hybrid.child, direction)
    order = order_of(hybrid, hybrid.child, 1 - direction)
    starts = starts_of(hybrid, hybrid.child, 1 - direction)
    turn_around(search, hybrid.mirror, decoded, finish, order, starts)
    if direction == BACKWARD:
        for activity in range(size):
            finish[activity] = starts[activity] + search.network.durations[activity]


@kernel
def run_pass(search: Search, hybrid: Hybrid, direction: int, parallel: bool) -> float:
    """Returns the child's new fitness: its score, less a penalty for lateness."""
    _decode(search, hybrid, direction, parallel)
    _turn_around(search, hybrid, direction)
    best, goal = search.best, search.goal
    before = best.score, best.on_time
    fitness = record(search, search.finish)
    search.effort.steps += 1
    # Users get the left-justified form of the best, which the pass after a backward one gives.
    if hybrid.best_is_backward and before == (best.score, best.on_time):
        copy(best.finish, search.finish)
    hybrid.best_is_backward = direction == BACKWARD and before != (best.score, best.on_time)
    copy(completions_of(hybrid, hybrid.child, len(search.completions)), search.completions)
    for rank in range(0 if goal.makespan else len(search.protections)):
        fitness += _LATENESS_PENALTY * goal.weights[0] * min(search.protections[rank], 0.0)
    hybrid.fitness[hybrid.child] = fitness
    return fitness


@kernel
def justify(search: Search, hybrid: Hybrid, direction: int, floor: float) -> None:
    """Follows a pass in `direction` with one the other way.

    Under protection it goes on while that pays and the fitness is at least `floor`. A backward
    pass cannot improve the milestones one by one, so it is judged by the forward pass after it.
    """
    passes = 0
    while not finished(search, hybrid):
        before, direction = hybrid.fitness[hybrid.child], 1 - direction
        fitness = run_pass(search, hybrid, direction, False)
        passes += 1
        promising = fitness > before or (direction != FORWARD and passes <= 2)
        if not hybrid.best_is_backward and (
            search.goal.makespan or fitness < floor or not promising
        ):
            return

"""Forward and backward passes over the child. Each counts as one schedule."""

from solver.kernels.decoding.parallel import decode_parallel
from solver.kernels.decoding.serial import clear_profile, place
from solver.kernels.language.intrinsics import clear_words
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints
from solver.kernels.scoring.objective import tail
from solver.kernels.scoring.search import Search, copy, exhausted, record
from solver.kernels.searches.hybrid.state import (
    BACKWARD,
    FORWARD,
    RADIX_BITS,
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


@kernel
def sort_by(order: Ints, keys: Ints, largest: int, buckets: Ints, spare: Ints) -> None:
    """A stable radix sort, for keys from 0 to `largest`."""
    shift, digits = 0, (1 << RADIX_BITS) - 1
    while largest >> shift:
        count = min(largest >> shift, digits) + 1
        clear_words(buckets, count + 1)
        for at in range(len(order)):
            buckets[(keys[order[at]] >> shift & digits) + 1] += 1
        for digit in range(count):
            buckets[digit + 1] += buckets[digit]
        copy(spare, order)
        for at in range(len(order)):
            digit = keys[spare[at]] >> shift & digits
            order[buckets[digit]] = spare[at]
            buckets[digit] += 1
        shift += RADIX_BITS


@inline
def _hold_to_completions(search: Search, hybrid: Hybrid) -> None:
    """Release times for a backward pass, so that each milestone keeps its completion.

    Activities that no milestone needs get the room after the last one to themselves.
    """
    completions = completions_of(hybrid, hybrid.child, len(search.completions))
    last = room = 0
    for milestone in range(len(completions)):
        last = max(last, completions[milestone])
    for activity in range(hybrid.size):
        release = -1
        for milestone in range(len(completions)):
            needed = tail(search.goal, activity, milestone) >= 0
            release = max(release, last - completions[milestone] if needed else -1)
        hybrid.release[activity] = release
        room += search.network.durations[activity] * (release < 0)
    for activity in range(hybrid.size):
        release = hybrid.release[activity]
        hybrid.release[activity] = 0 if release < 0 else min(release + room, hybrid.total_duration)


@inline
def _decode(search: Search, hybrid: Hybrid, direction: int, parallel: bool) -> None:
    network = hybrid.backward if direction == BACKWARD else search.network
    order, release = order_of(hybrid, hybrid.child, direction), search.no_release
    if parallel:
        decode_parallel(network, hybrid.timeline, order, search.finish)
        return
    if direction == BACKWARD and not search.goal.makespan:
        _hold_to_completions(search, hybrid)
        release = hybrid.release
    clear_profile(network, search.profile)
    place(network, search.profile, order, search.finish, release)


@inline
def _turn_around(search: Search, hybrid: Hybrid, direction: int) -> None:
    """Writes the opposite view, and leaves forward finish times in `search.finish`."""
    finish, size, makespan = search.finish, hybrid.size, 0
    decoded = order_of(hybrid, hybrid.child, direction)
    order = order_of(hybrid, hybrid.child, 1 - direction)
    starts = starts_of(hybrid, hybrid.child, 1 - direction)
    for activity in range(size):
        makespan = max(makespan, finish[activity])
    for activity in range(size):
        starts[activity] = makespan - finish[activity]
        order[activity] = decoded[size - 1 - activity]
    sort_by(order, starts, makespan, hybrid.buckets, search.pool)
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

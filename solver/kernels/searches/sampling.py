"""Random lists, and the `random` algorithm."""

from solver.kernels.decoding import vector_profile
from solver.kernels.decoding.network import FAR, NEAR, largest_among, unpacked
from solver.kernels.decoding.serial import clear_profile
from solver.kernels.language.intrinsics import LINE, trailing_zeros
from solver.kernels.language.jit import Entry, inline, kernel
from solver.kernels.language.lanes import count_down
from solver.kernels.language.spans import Ints
from solver.kernels.scoring.rng import below
from solver.kernels.scoring.search import Search, copy, evaluate, exhausted, record


@inline
def _release(waiting: Ints, eligible: Ints, count: int, successor: int) -> int:
    """Notes that a predecessor of `successor` is placed. Returns the number of eligible activities.

    `count` is the number of activities in `eligible`. The successor is written to `eligible[count]`
    even if it must still wait, which saves a branch. The count grows only if the wait is over.
    """
    waiting[successor] -= 1
    eligible[count] = successor
    return count + (waiting[successor] == 0)


@inline
def _release_listed(search: Search, activity: int, count: int) -> int:
    """Calls `_release` for every successor of an activity. It is used in a sparse network."""
    arcs, waiting, eligible = search.network.successors, search.marks, search.pool
    for index in range(NEAR):
        count = _release(waiting, eligible, count, arcs.near[activity * NEAR + index])
    if arcs.counts[activity] > NEAR:
        for index in range(arcs.far_start[activity], arcs.far_start[activity + 1]):
            for lane in range(FAR):
                count = _release(waiting, eligible, count, unpacked(arcs.far[index], lane))
    return count


@inline
def _release_by_bits(search: Search, activity: int, count: int) -> int:
    """Like `_release_listed`, but for a dense network. It handles 64 successors at a time."""
    arcs = search.network.successors
    for word in range(arcs.words):
        freed = count_down(search.counts, word * LINE, arcs.bits[activity * arcs.words + word])
        while True:
            search.pool[count] = 64 * word + trailing_zeros(freed)
            count, freed = count + (freed != 0), freed & freed - 1
            if not freed:
                break
    return count


@inline
def _begin(search: Search) -> int:
    """Starts a new list, and returns the number of eligible activities."""
    network = search.network
    copy(search.counts, network.predecessors.count_bytes)
    copy(search.marks, network.predecessors.counts)
    # The sentinel's count goes negative, so the sentinel never becomes eligible.
    search.marks[network.size] = 0
    copy(search.pool, network.sources)
    return len(network.sources)


@inline
def _draw(search: Search, dense: bool, count: int) -> tuple[int, int]:
    """Draws one of the `count` eligible activities. Returns the activity and the new count."""
    pick = below(search.rng, count)
    activity = search.pool[pick]
    search.pool[pick] = search.pool[count - 1]
    if dense:
        return activity, _release_by_bits(search, activity, count - 1)
    return activity, _release_listed(search, activity, count - 1)


@kernel
def random_order(search: Search, order: Ints) -> None:
    """Writes a random list, by appending a uniformly chosen eligible activity again and again."""
    count, dense = _begin(search), search.network.successors.words > 0
    for position in range(len(order)):
        order[position], count = _draw(search, dense, count)


@inline
def _draw_while_decoding(search: Search) -> None:
    """Decodes `search.order` and replaces it with a new random list.

    In both decoding and drawing, the CPU must wait for one step to end before it begins the next.
    With both jobs in one loop, the CPU works on one job while it waits for the other.
    """
    network, order, finish = search.network, search.order, search.finish
    clear_profile(network, search.profile)
    count, latest = _begin(search), 0
    for position in range(len(order)):
        activity = order[position]
        ready = largest_among(network.predecessors, activity, finish)
        order[position], count = _draw(search, False, count)
        finish[activity] = vector_profile.add(network, True, search.profile, activity, ready)
        latest = max(latest, finish[activity])
    vector_profile.mark_used(network, search.profile, latest)


@Entry
def sample(search: Search) -> None:
    """Runs the `random` algorithm."""
    network = search.network
    is_sparse = network.is_usual and not network.successors.words
    overlaps = is_sparse and search.shortcuts and not search.parallel
    random_order(search, search.order)
    while not exhausted(search.effort):
        if overlaps:
            _draw_while_decoding(search)
            record(search, search.finish)
        else:
            evaluate(search, search.order, search.finish)
            random_order(search, search.order)
        search.effort.steps += 1

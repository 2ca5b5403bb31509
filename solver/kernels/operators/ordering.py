"""Builds a list from priority keys, and checks that a list is valid."""

from solver.kernels.decoding.network import largest_among, neighbour
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Floats, Ints
from solver.kernels.scoring.search import Search, copy


@kernel
def is_valid(search: Search, order: Ints) -> bool:
    """Whether the list has each activity once, and after its predecessors."""
    unplaced = search.marks
    for activity in range(len(order)):
        # An activity's mark is 1 until the loop below reaches it. The sentinel's mark is always 0.
        unplaced[activity] = 1
    unplaced[len(order)] = 0
    for at in range(len(order)):
        activity = order[at]
        if not 0 <= activity < len(order) or not unplaced[activity]:
            return False
        if largest_among(search.network.predecessors, activity, unplaced):
            return False
        unplaced[activity] = 0
    return True


@inline
def _precedes(keys: Floats, first: int, second: int) -> bool:
    return keys[first] < keys[second] or (keys[first] == keys[second] and first < second)


@inline
def _push(heap: Ints, keys: Floats, slot: int, activity: int) -> None:
    """Puts an activity into the heap at `slot`, and lets it rise to its place."""
    while slot and _precedes(keys, activity, heap[slot - 1 >> 1]):
        heap[slot] = heap[slot - 1 >> 1]
        slot = slot - 1 >> 1
    heap[slot] = activity


@inline
def _drop_first(heap: Ints, keys: Floats, count: int) -> None:
    """Removes the heap's first activity. `count` is the heap's size after the removal."""
    slot = 0
    while 2 * slot + 1 < count:
        child = 2 * slot + 1
        child += child + 1 < count and _precedes(keys, heap[child + 1], heap[child])
        heap[slot], slot = heap[child], child
    _push(heap, keys, slot, heap[count])


@kernel
def order_by(search: Search, keys: Floats, order: Ints) -> None:
    """Builds a list in `order`, by repeatedly taking the eligible activity with the smallest key.

    If keys are equal, the activity with the lowest number is taken.
    """
    network, waiting, heap = search.network, search.marks, search.pool
    copy(waiting, network.predecessors.counts)
    count = len(network.sources)
    for slot in range(count):
        _push(heap, keys, slot, network.sources[slot])
    for position in range(len(order)):
        order[position] = activity = heap[0]
        count -= 1
        _drop_first(heap, keys, count)
        for index in range(network.successors.counts[activity]):
            successor = neighbour(network.successors, activity, index)
            waiting[successor] -= 1
            if waiting[successor] == 0:
                _push(heap, keys, count, successor)
                count += 1

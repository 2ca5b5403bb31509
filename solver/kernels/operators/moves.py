"""Moves on a list. Each move returns the positions `start, stop` that it changed, possibly none.

`position` says where each activity stood before the move. Moves read it, and do not update it.
"""

from solver.kernels.decoding.network import Network, first_position, largest_among
from solver.kernels.language.intrinsics import move_words
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints
from solver.kernels.scoring.rng import below
from solver.kernels.scoring.search import Search
from solver.model.operators import MOVES

INSERT = MOVES.index("insert")
SWAP = MOVES.index("swap")
HARTMANN = MOVES.index("hartmann")
INVERSION = MOVES.index("inversion")
INSERT_ALL = MOVES.index("insert-all")
SWAP_ALL = MOVES.index("swap-all")
RANDOM_MOVE = MOVES.index("random-move")


@inline
def locate(order: Ints, position: Ints) -> None:
    """Fills `position` with each activity's index in the list."""
    for at in range(len(order)):
        position[order[at]] = at
    position[len(order)] = -1


@inline
def pick(search: Search, position: Ints) -> int:
    """The position of a random activity that is not a dummy."""
    network = search.network
    return position[network.first_movable + below(search.rng, network.movable_count)]


@inline
def window(network: Network, position: Ints, activity: int) -> tuple[int, int]:
    """The positions `start:stop` between the activity's last predecessor and first successor."""
    start = largest_among(network.predecessors, activity, position) + 1
    return start, first_position(network.successors, activity, position)


@inline
def shift(order: Ints, source: int, target: int) -> tuple[int, int]:
    """Moves the activity at `source` to `target`. The activities in between shift by one."""
    activity, start, count = order[source], min(source, target), abs(source - target)
    move_words(order, start + (target < source), order, start + (source < target), count)
    order[target] = activity
    return start, start + count + 1


@inline
def exchange(order: Ints, first: int, second: int) -> tuple[int, int]:
    order[first], order[second] = order[second], order[first]
    return min(first, second), max(first, second) + 1


@kernel
def swap_partners(network: Network, order: Ints, position: Ints, at: int, partners: Ints) -> int:
    """Fills `partners` with the positions that can validly swap with `at`. Returns the count."""
    start, stop = window(network, position, order[at])
    count = 0
    for other in range(start, at):
        partners[count] = other
        count += first_position(network.successors, order[other], position) > at
    for other in range(at + 1, stop):
        partners[count] = other
        count += largest_among(network.predecessors, order[other], position) < at
    return count


@inline
def _insert(search: Search, order: Ints, position: Ints, at: int) -> tuple[int, int]:
    start, stop = window(search.network, position, order[at])
    if stop - start < 2:
        return 0, 0
    target = start + below(search.rng, stop - start - 1)
    return shift(order, at, target + (target >= at))


@inline
def _swap(search: Search, order: Ints, position: Ints, at: int) -> tuple[int, int]:
    count = swap_partners(search.network, order, position, at, search.pool)
    if count == 0:
        return 0, 0
    return exchange(order, at, search.pool[below(search.rng, count)])


@inline
def _hartmann(search: Search, order: Ints, position: Ints, at: int) -> tuple[int, int]:
    if first_position(search.network.successors, order[at], position) == at + 1:
        return 0, 0
    return exchange(order, at, at + 1)


@inline
def _inversion(search: Search, order: Ints, position: Ints, at: int) -> tuple[int, int]:
    predecessors = search.network.predecessors
    limit = at + 1
    while limit < len(order) and largest_among(predecessors, order[limit], position) < at:
        limit += 1
    if limit - at < 2:
        return 0, 0
    stop = at + 2 + below(search.rng, limit - at - 1)
    for offset in range(stop - at >> 1):
        exchange(order, at + offset, stop - 1 - offset)
    return at, stop


@kernel
def mutate(search: Search, move: int, order: Ints, position: Ints) -> tuple[int, int]:
    """Applies `insert`, `swap`, `hartmann` or `inversion` to a random activity, without scoring."""
    if search.network.movable_count == 0:
        return 0, 0
    at = pick(search, position)
    if move == INSERT:
        return _insert(search, order, position, at)
    if move == SWAP:
        return _swap(search, order, position, at)
    if move == HARTMANN:
        return _hartmann(search, order, position, at)
    return _inversion(search, order, position, at)

"""Random lists, and the `random` algorithm."""

from solver.kernels.jit import Entry, inline, kernel
from solver.kernels.network import NEAR
from solver.kernels.rng import below
from solver.kernels.search import Search, copy, evaluate, exhausted
from solver.kernels.spans import Ints


@inline
def _release(waiting: Ints, eligible: Ints, count: int, successor: int) -> int:
    """Returns the new number of eligible activities. The store is harmless if it is not one."""
    waiting[successor] -= 1
    eligible[count] = successor
    return count + (waiting[successor] == 0)


@kernel
def random_order(search: Search, order: Ints) -> None:
    """Repeatedly appends a uniformly chosen eligible activity."""
    network, waiting, eligible = search.network, search.marks, search.pool
    arcs = network.successors
    copy(waiting, network.predecessors.counts)
    waiting[network.size] = 0  # the sentinel counts down from here and never reaches 0
    copy(eligible, network.sources)
    count = len(network.sources)
    for position in range(network.size):
        pick = below(search.rng, count)
        order[position] = activity = eligible[pick]
        count -= 1
        eligible[pick] = eligible[count]
        for index in range(NEAR):
            count = _release(waiting, eligible, count, arcs.near[activity * NEAR + index])
        if arcs.counts[activity] > NEAR:
            for index in range(arcs.far_start[activity], arcs.far_start[activity + 1]):
                count = _release(waiting, eligible, count, arcs.far[index])


@Entry
def sample(search: Search) -> None:
    while not exhausted(search.effort):
        random_order(search, search.order)
        evaluate(search, search.order, search.finish)
        search.effort.steps += 1

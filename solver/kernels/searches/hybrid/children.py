"""A child's list: the mother's, reordered by the father where he packs resources better."""

import math

from solver.kernels.decoding.network import Network
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints
from solver.kernels.operators.crossovers import reorder
from solver.kernels.operators.moves import locate, shift, window
from solver.kernels.scoring.rng import below, uniform
from solver.kernels.scoring.search import Search, copy
from solver.kernels.searches.hybrid.state import (
    BACKWARD,
    Hybrid,
    completions_of,
    order_of,
    starts_of,
)

_SHORTEST, _LONGEST = 0.2, 0.7  # the crossed stretch, as a share of the list
_OVERHANG = 0.2  # of a stretch, past the list's ends, so that those are crossed often enough
_STRETCHES_TRIED = 3
_MOST_INSERTS = 4
_STRIDE = 16


@inline
def _density(
    hybrid: Hybrid, network: Network, slot: int, direction: int, start: int, stop: int
) -> float:
    """The mean load while a stretch of the member's list starts."""
    order, starts = order_of(hybrid, slot, direction), starts_of(hybrid, slot, direction)
    begin, end, load = starts[order[start]], starts[order[stop - 1]], 0.0
    first = start  # the list is sorted by start, so those far enough before it have ended
    while first > 0 and starts[order[first - 1]] + network.longest > begin:
        first = max(0, first - _STRIDE)
    for at in range(first, stop):
        activity = order[at]
        overlap = min(end, starts[activity] + network.durations[activity]) - max(
            begin, starts[activity]
        )
        load += hybrid.loads[activity] * max(0, overlap)
    return load / max(1, end - begin)


@inline
def _weakest_stretch(
    search: Search, hybrid: Hybrid, mother: int, father: int, direction: int
) -> tuple[int, int]:
    size, network = hybrid.size, search.network
    length = max(1, int(size * (_SHORTEST + (_LONGEST - _SHORTEST) * uniform(search.rng))))
    overhang = int(_OVERHANG * length)
    chosen, largest_gain = (0, 0), -math.inf
    for _ in range(_STRETCHES_TRIED):
        first = below(search.rng, size - length + 2 * overhang + 1) - overhang
        start, stop = max(first, 0), min(first + length + 1, size)
        gain = _density(hybrid, network, father, direction, start, stop)
        gain -= _density(hybrid, network, mother, direction, start, stop)
        if gain > largest_gain:
            chosen, largest_gain = (start, stop), gain
    return chosen


@inline
def _insert_some(search: Search, network: Network, order: Ints) -> None:
    position = search.marks
    locate(order, position)
    for _ in range(below(search.rng, _MOST_INSERTS + 1)):
        activity = below(search.rng, len(order))
        start, stop = window(network, position, activity)
        start, stop = shift(order, position[activity], start + below(search.rng, stop - start))
        for at in range(start, stop):
            position[order[at]] = at


@kernel
def write_child(search: Search, hybrid: Hybrid, mother: int, father: int, direction: int) -> None:
    order, milestones = order_of(hybrid, hybrid.child, direction), len(search.completions)
    copy(order, order_of(hybrid, mother, direction))
    copy(
        completions_of(hybrid, hybrid.child, milestones), completions_of(hybrid, mother, milestones)
    )
    start, stop = _weakest_stretch(search, hybrid, mother, father, direction)
    reorder(search.marks, order, order_of(hybrid, father, direction), 0, start, stop)
    _insert_some(search, hybrid.mirror.network if direction == BACKWARD else search.network, order)

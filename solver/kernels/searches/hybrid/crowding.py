"""Admits children to the population. A child competes with similar members, or with the worst one.

Schedules are compared by their *sketches*: the start times, scaled to fit a byte each.
"""

import math

from solver.kernels.language.intrinsics import move_words
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.lanes import byte_distance, set_byte
from solver.kernels.scoring.search import Search
from solver.kernels.searches.hybrid.lags import note_lags
from solver.kernels.searches.hybrid.state import (
    BACKWARD,
    FORWARD,
    SKETCH_ROW,
    Child,
    Hybrid,
    order_of,
    starts_of,
)


@inline
def _sketch(hybrid: Hybrid, child: Child) -> None:
    """Writes the child's sketch. The first member's schedule sets the scale for all sketches."""
    starts, first = starts_of(hybrid, child, FORWARD), 8 * child.slot * hybrid.sketch_words
    if hybrid.members == 0:
        last = order_of(hybrid, child.slot, FORWARD)[hybrid.size - 1]
        hybrid.sketch_scale = 255 / max(starts[last], 255)
    for activity in range(hybrid.size):
        set_byte(
            hybrid.sketches, first + activity, min(int(starts[activity] * hybrid.sketch_scale), 255)
        )


@inline
def _distance(hybrid: Hybrid, first: int, second: int) -> int:
    """The sum of the absolute differences between the sketches in two slots."""
    words, total, at = hybrid.sketch_words, 0, 0
    while True:
        total += byte_distance(
            hybrid.sketches, first * words + at, hybrid.sketches, second * words + at
        )
        at += SKETCH_ROW
        if at == words:
            return total


@kernel
def mean_distance(hybrid: Hybrid) -> float:
    """The mean distance between members of neighbouring rank."""
    total = 0.0
    for rank in range(hybrid.members - 1):
        total += _distance(hybrid, hybrid.ranking[rank], hybrid.ranking[rank + 1])
    return total / max(1, hybrid.members - 1)


@inline
def worst_fitness(hybrid: Hybrid) -> float:
    """The worst member's fitness, which a child must reach, or -inf if the population has room."""
    full = hybrid.members == len(hybrid.ranking)
    return hybrid.fitness[hybrid.ranking[hybrid.members - 1]] if full else -math.inf


@inline
def _rival(hybrid: Hybrid, child: int, radius: int) -> int:
    """The rank of the member that the child replaces, or -1 if the child is refused.

    The child replaces the nearest member within `radius`, or the worst member if none is that near.
    The child is refused if a fitter member lies within `radius`.
    """
    rival = hybrid.members - 1
    for rank in range(hybrid.members):
        slot = hybrid.ranking[rank]
        distance = _distance(hybrid, child, slot)
        if distance <= radius:
            if hybrid.fitness[slot] > hybrid.fitness[child]:
                return -1
            rival, radius = rank, distance
    return rival


@kernel
def admit(search: Search, hybrid: Hybrid, child: Child, radius: int) -> bool:
    """Adds a child to the population if it is fit enough. Returns whether the child was added.

    An added child keeps its slot, so `child.slot` is changed to a free slot for the next child.
    """
    slot, ranking = child.slot, hybrid.ranking
    if hybrid.fitness[slot] < worst_fitness(hybrid):
        return False
    _sketch(hybrid, child)
    has_room = hybrid.members < len(ranking)
    rival = hybrid.members if has_room else _rival(hybrid, slot, radius)
    if rival < 0:
        return False
    note_lags(search, hybrid, child, FORWARD)
    note_lags(search, hybrid, child, BACKWARD)
    child.slot = hybrid.members + 2 if has_room else ranking[rival]
    hybrid.members += has_room
    rank = 0
    while rank < rival and hybrid.fitness[ranking[rank]] > hybrid.fitness[slot]:
        rank += 1
    move_words(ranking, rank + 1, ranking, rank, rival - rank)
    ranking[rank] = slot
    return True

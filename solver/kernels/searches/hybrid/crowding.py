"""Who stays: a child competes with the members that resemble it, or else with the worst."""

import math

from solver.kernels.language.intrinsics import move_words
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.lanes import LANES, narrow, short_distance
from solver.kernels.scoring.search import copy
from solver.kernels.searches.hybrid.state import FORWARD, Hybrid, starts_of

_CHUNK = 16
_ROW = LANES // 4  # words


@inline
def _distance(hybrid: Hybrid, first: int, second: int, limit: float) -> float:
    """The sum of the differences in start time, or anything above `limit` if it is."""
    rows = hybrid.sketch_rows
    if rows > 0:
        return short_distance(hybrid.sketches, first * rows * _ROW, second * rows * _ROW, rows)
    ours, theirs = starts_of(hybrid, first, FORWARD), starts_of(hybrid, second, FORWARD)
    total = 0.0
    for begin in range(0, hybrid.size, _CHUNK):
        partial = 0
        for activity in range(begin, min(begin + _CHUNK, hybrid.size)):
            partial += abs(ours[activity] - theirs[activity])
        total += partial
        if total > limit:
            break
    return total


@kernel
def mean_distance(hybrid: Hybrid) -> float:
    total = 0.0
    for rank in range(hybrid.members - 1):
        total += _distance(hybrid, hybrid.ranking[rank], hybrid.ranking[rank + 1], math.inf)
    return total / max(1, hybrid.members - 1)


@inline
def worst_fitness(hybrid: Hybrid) -> float:
    """What a child must reach. While there is room, anything will do."""
    full = hybrid.members == len(hybrid.ranking)
    return hybrid.fitness[hybrid.ranking[hybrid.members - 1]] if full else -math.inf


@inline
def _rival(hybrid: Hybrid, radius: float) -> int:
    """The rank that the child takes over, or -1 if a fitter member is within the radius."""
    rival = hybrid.members - 1
    for rank in range(hybrid.members):
        slot = hybrid.ranking[rank]
        distance = _distance(hybrid, hybrid.child, slot, radius)
        if distance <= radius:
            if hybrid.fitness[slot] > hybrid.fitness[hybrid.child]:
                return -1
            rival, radius = rank, distance
    return rival


@kernel
def admit(hybrid: Hybrid, radius: float) -> bool:
    """Returns whether the child became a member."""
    child, ranking = hybrid.child, hybrid.ranking
    if hybrid.fitness[child] < worst_fitness(hybrid):
        return False
    copy(hybrid.padded, starts_of(hybrid, child, FORWARD))
    for row in range(hybrid.sketch_rows):
        narrow(
            hybrid.sketches, (child * hybrid.sketch_rows + row) * _ROW, hybrid.padded, row * LANES
        )
    if hybrid.members < len(ranking):
        rival = hybrid.members
        hybrid.members += 1
        hybrid.child = hybrid.members
    else:
        rival = _rival(hybrid, radius)
        if rival < 0:
            return False
        hybrid.child = ranking[rival]
    rank = 0
    while rank < rival and hybrid.fitness[ranking[rank]] > hybrid.fitness[child]:
        rank += 1
    move_words(ranking, rank + 1, ranking, rank, rival - rank)
    ranking[rank] = child
    return True

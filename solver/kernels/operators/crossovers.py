"""Crossovers. The caller copies one parent into each child, and the crossover edits that copy.

If the parents' lists begin or end alike, every child begins or ends that way too. So a crossover
works only on the stretch in which the parents differ.
"""

from solver.kernels.language.intrinsics import choose, clear_words
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints
from solver.kernels.scoring.rng import below, random_bits
from solver.kernels.scoring.search import Search
from solver.model.operators import CROSSOVERS

ONE_POINT = CROSSOVERS.index("1px")
PRECEDENCE_PRESERVING = CROSSOVERS.index("ppx")


@inline
def differing(first: Ints, second: Ints, start: int, stop: int) -> tuple[int, int]:
    """Narrows `start:stop` by dropping the positions at either end where the two lists agree."""
    while start < stop and first[start] == second[start]:
        start += 1
    while start < stop and first[stop - 1] == second[stop - 1]:
        stop -= 1
    return start, stop


@inline
def _cuts(search: Search, crossover: int) -> tuple[int, int]:
    """Draws the cut points of `1px` or `2px`. Between them, the other parent's order is used."""
    size = search.network.size
    if size < 3:
        return 0, 0
    first = 1 + below(search.rng, size - 1)
    if crossover == ONE_POINT:
        return first, size
    second = 1 + below(search.rng, size - 2)
    second += second >= first
    return min(first, second), max(first, second)


@kernel
def reorder(marks: Ints, child: Ints, other: Ints, scan_from: int, start: int, stop: int) -> None:
    """Sorts the activities of `child[start:stop]` into the order that they have in `other`.

    None of those activities may stand before the position `scan_from` in `other`.
    """
    clear_words(marks, len(child))
    for at in range(start, stop):
        marks[child[at]] = 1
    while start < stop:
        child[start] = other[scan_from]
        start += marks[other[scan_from]]
        scan_from += 1


@kernel
def _merge(search: Search, child: Ints, own: Ints, other: Ints, start: int, stop: int) -> None:
    """`ppx`: fills each position with the first unused activity of a randomly chosen parent."""
    used, bits = search.marks, search.pool
    clear_words(used, len(child))
    in_own = in_other = start
    while start < stop:
        if own[in_own] == other[in_other]:
            # Both parents offer the same activity, as is usual in a converged population. Neither
            # index has moved past that activity yet, so the activity is unused.
            child[start] = own[in_own]
            in_own, in_other, start = in_own + 1, in_other + 1, start + 1
            continue
        from_other = bits[start >> 6] >> (start & 63) & 1
        child[start] = activity = choose(from_other == 1, other[in_other], own[in_own])
        in_other += from_other
        in_own += 1 - from_other
        start += 1 - used[activity]
        used[activity] = 1


@kernel
def cross(
    search: Search, crossover: int, mother: Ints, father: Ints, daughter: Ints, son: Ints
) -> tuple[int, int]:
    """Crosses two parents. Returns a stretch outside which each child still equals its parent."""
    first, last = differing(mother, father, 0, len(mother))
    if crossover == PRECEDENCE_PRESERVING:
        for word in range(len(mother) + 63 >> 6):
            search.pool[word] = random_bits(search.rng)
        if first < last:
            _merge(search, daughter, mother, father, first, last)
            _merge(search, son, father, mother, first, last)
        return first, last
    start, stop = _cuts(search, crossover)
    start, stop = max(start, first), min(stop, last)
    if start >= stop:
        return 0, 0
    reorder(search.marks, daughter, father, first, start, stop)
    reorder(search.marks, son, mother, first, start, stop)
    return start, stop

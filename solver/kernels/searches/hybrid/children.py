"""Breeds a child: the mother's list, with one stretch put in the order of a father's list.

Several fathers and stretches are tried. The chosen stretch is the one in which a father's schedule
uses the resources best, compared with the mother's schedule.
"""

import math

from solver.kernels.decoding.network import Network
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Floats, Ints
from solver.kernels.operators.crossovers import reorder
from solver.kernels.operators.moves import locate, shift, window
from solver.kernels.operators.selection import by_tournament
from solver.kernels.scoring.rng import below, uniform
from solver.kernels.scoring.search import Search, copy
from solver.kernels.searches.hybrid.state import (
    Child,
    Hybrid,
    completions_of,
    lags_of,
    network_for,
    order_of,
)

# The limits on the crossed stretch's length, as shares of the list.
_SHORTEST, _LONGEST = 0.1, 0.85
# A stretch may extend past an end of the list by this share of its length, and is then clipped.
# Without the overhang, stretches would rarely include the list's ends.
_OVERHANG = 0.2
# A few random `insert` moves keep the population varied. More would undo what the crossover gained.
_MOST_INSERTS = 3


@inline
def _best_stretch(
    search: Search, hybrid: Hybrid, mother: Floats, father: Floats
) -> tuple[int, int, float]:
    """Tries random stretches, and returns the one where the father saves most time over the mother.

    `mother` and `father` are the parents' lags, which the module `lags` explains. The result is the
    stretch's start, its stop, and the time gained.
    """
    size = hybrid.size
    length = max(1, int(size * (_SHORTEST + (_LONGEST - _SHORTEST) * uniform(search.rng))))
    overhang, best = int(_OVERHANG * length), (0, 0, -math.inf)
    for _ in range(hybrid.stretches):
        first = below(search.rng, size - length + 2 * overhang + 1) - overhang
        start, stop = max(first, 0), min(first + length + 1, size)
        gain = mother[stop] - mother[start] - (father[stop] - father[start])
        if gain > best[2]:
            best = start, stop, gain
    return best


@inline
def _insert_some(search: Search, network: Network, order: Ints) -> None:
    """Mutates a list by a few `insert` moves, or by none."""
    position = search.marks
    locate(order, position)
    for _ in range(below(search.rng, _MOST_INSERTS + 1)):
        activity = below(search.rng, len(order))
        start, stop = window(network, position, activity)
        start, stop = shift(order, position[activity], start + below(search.rng, stop - start))
        for at in range(start, stop):
            position[order[at]] = at


@kernel
def write_child(search: Search, hybrid: Hybrid, child: Child) -> None:
    """Chooses the parents, and writes their child's list."""
    order, direction, milestones = child.decoding.order, child.direction, len(search.completions)
    father = mother = by_tournament(search.rng, hybrid.ranking, 2)
    best = 0, 0, -math.inf
    for _ in range(hybrid.fathers):
        candidate = by_tournament(search.rng, hybrid.ranking, 2)
        if candidate == mother:
            candidate = hybrid.ranking[below(search.rng, hybrid.members)]
        stretch = _best_stretch(
            search,
            hybrid,
            lags_of(hybrid, mother, direction),
            lags_of(hybrid, candidate, direction),
        )
        if stretch[2] > best[2]:
            father, best = candidate, stretch
    copy(order, order_of(hybrid, mother, direction))
    copy(completions_of(hybrid, child.slot, milestones), completions_of(hybrid, mother, milestones))
    reorder(search.marks, order, order_of(hybrid, father, direction), 0, best[0], best[1])
    _insert_some(search, network_for(search, hybrid, direction), order)

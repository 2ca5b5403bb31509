"""Choosing a parent. `ranking` lists a population's members from best to worst."""

import math

from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Floats, Ints
from solver.kernels.scoring.rng import Rng, below, uniform
from solver.model.operators import SELECTIONS

RANK = SELECTIONS.index("rank")
ROULETTE = SELECTIONS.index("roulette")


@kernel
def rank(scores: Floats, ranking: Ints) -> None:
    """Fills `ranking`. Of two members with equal scores, the later one ranks higher.

    The rule for ties lets a child replace an equally good elite. Ranks are found by counting and
    not by sorting, because counting has no branch to mispredict.
    """
    for member in range(len(ranking)):
        ahead = 0
        for other in range(member):
            ahead += scores[other] > scores[member]
        for other in range(member + 1, len(ranking)):
            ahead += scores[other] >= scores[member]
        ranking[ahead] = member


@inline
def _by_rank(rng: Rng, ranking: Ints) -> int:
    """Draws a member, with a weight of 1 for the worst, 2 for the next, and so on."""
    size = len(ranking)
    chance = below(rng, size * (size + 1) >> 1)
    from_worst = int((math.sqrt(8 * chance + 1) - 1) / 2)
    return ranking[size - 1 - from_worst]


@inline
def _by_roulette(rng: Rng, scores: Floats, ranking: Ints) -> int:
    """Draws a member, with a weight equal to its score minus the worst score."""
    worst, total = scores[ranking[len(ranking) - 1]], 0.0
    for member in range(len(ranking)):
        total += scores[member] - worst
    if total == 0:
        return below(rng, len(ranking))
    remaining = uniform(rng) * total
    for member in range(len(ranking)):
        remaining -= scores[member] - worst
        if remaining < 0:
            return member
    return ranking[0]


@inline
def by_tournament(rng: Rng, ranking: Ints, entrants: int) -> int:
    """The best of `entrants` members, drawn with replacement."""
    best = len(ranking) - 1
    for _ in range(entrants):
        best = min(best, below(rng, len(ranking)))
    return ranking[best]


@kernel
def select(rng: Rng, selection: int, entrants: int, scores: Floats, ranking: Ints) -> int:
    if selection == RANK:
        return _by_rank(rng, ranking)
    if selection == ROULETTE:
        return _by_roulette(rng, scores, ranking)
    return by_tournament(rng, ranking, entrants)

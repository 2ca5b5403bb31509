"""Entries that do one thing for Python: `decode`, and users' own algorithms."""

import math

from solver.kernels.decoding.network import largest_among
from solver.kernels.language.jit import Entry, inline
from solver.kernels.operators.best_moves import propose
from solver.kernels.operators.crossovers import cross
from solver.kernels.operators.moves import INSERT_ALL, RANDOM_MOVE, locate, mutate
from solver.kernels.operators.population import Population, clone, order_of
from solver.kernels.operators.walk import Walk, begin
from solver.kernels.scoring.rng import below
from solver.kernels.scoring.search import Search, copy, decode, exhausted, record
from solver.kernels.searches.sampling import random_order

SPENT, INVALID, SCORED = range(3)


@inline
def _is_valid(search: Search) -> bool:
    order, placed = search.order, search.marks
    for activity in range(len(order)):
        placed[activity] = 1  # 0 once placed, like the sentinel
    placed[len(order)] = 0
    for at in range(len(order)):
        activity = order[at]
        if not 0 <= activity < len(order) or not placed[activity]:
            return False
        if largest_among(search.network.predecessors, activity, placed):
            return False
        placed[activity] = 0
    return True


@Entry
def check_order(search: Search) -> bool:
    return _is_valid(search)


@Entry
def score_order(search: Search, given_schedule: bool) -> tuple[int, float]:
    """Scores `search.order`, or else the schedule already in `search.finish`."""
    if exhausted(search.effort):
        return SPENT, 0.0
    if not given_schedule:
        if not _is_valid(search):
            return INVALID, 0.0
        decode(search, search.order, search.finish)
    search.effort.steps += 1
    return SCORED, record(search, search.finish)


@Entry
def draw_order(search: Search, seed: int) -> None:
    search.rng.state = seed
    random_order(search, search.order)


@Entry
def move_order(search: Search, walk: Walk, move: int, seed: int) -> bool:
    """Moves `search.order`. Returns False if the move needs a budget and none is left."""
    search.rng.state = seed
    if move == RANDOM_MOVE:
        move = below(search.rng, RANDOM_MOVE)
    if move < INSERT_ALL:
        locate(search.order, walk.position)
        mutate(search, move, search.order, walk.position)
        return True
    if exhausted(search.effort):
        return False
    copy(walk.order, search.order)
    begin(search, walk)
    if not exhausted(search.effort):
        propose(search, walk, move, -math.inf)
    copy(search.order, walk.trial)
    search.effort.steps = search.effort.schedules
    return True


@Entry
def cross_orders(search: Search, family: Population, crossover: int, seed: int) -> None:
    """Members 0 and 1 are the parents, and 2 and 3 become the children."""
    search.rng.state = seed
    clone(family, 2, family, 0)
    clone(family, 3, family, 1)
    mother, father = order_of(family, 0), order_of(family, 1)
    cross(search, crossover, mother, father, order_of(family, 2), order_of(family, 3))


ALL = (check_order, score_order, draw_order, move_order, cross_orders)

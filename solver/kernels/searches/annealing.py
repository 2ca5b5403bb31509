"""Simulated annealing: accept a loss with probability exp(-loss / T), as 1 / T rises linearly."""

import math

from solver.kernels.language.jit import Entry, inline
from solver.kernels.operators.best_moves import propose
from solver.kernels.operators.moves import INSERT, mutate
from solver.kernels.operators.walk import Walk, accept, begin, reject, score_trial
from solver.kernels.scoring.rng import uniform
from solver.kernels.scoring.search import Search, exhausted, spent
from solver.kernels.searches.sampling import random_order

# The specification of `sa` fixes the next two constants.
_TUNING_MOVES = 100
_COOLING = 100.0  # The start temperature divided by the end temperature.


@inline
def _tune(search: Search, walk: Walk) -> float:
    """The temperature at which a typical loss is accepted with probability 0.5.

    The typical loss is the mean change of the score over a short random walk.
    """
    effort, total, changes = search.effort, 0.0, 0
    lists = min(effort.step_limit, effort.schedule_limit // effort.cost)
    for _ in range(min(_TUNING_MOVES, lists // 10)):
        if exhausted(effort) or (effort.seconds_limit > 0 and spent(effort) >= 0.1):
            break
        start, stop = mutate(search, INSERT, walk.trial, walk.position)
        score = score_trial(search, walk, start, stop, -math.inf)
        total += abs(score - walk.score)
        changes += score != walk.score
        accept(walk, start, stop, score)
        effort.steps += 1
    largest_work = 1.0
    for milestone in range(0 if search.has_scorer else len(search.goal.works)):
        largest_work = max(largest_work, search.goal.works[milestone])
    return (total / changes if changes else 1 / largest_work) / math.log(2)


@Entry
def anneal(search: Search, walk: Walk, move: int, hot: float, cold: float) -> float:
    """Runs `sa` from the temperature `hot` down to `cold`. If either is 0, its default is used.

    Returns the starting temperature.
    """
    random_order(search, walk.order)
    begin(search, walk)
    search.effort.steps += 1
    if hot == 0:
        hot = _tune(search, walk)
    if cold == 0:
        cold = hot / _COOLING
    while not exhausted(search.effort):
        share = spent(search.effort)
        # The random number for acceptance is drawn before the move, and turned into `floor`, the
        # lowest score that will be accepted. So decoding can stop as soon as `floor` is out of
        # reach.
        floor = walk.score + math.log(1 - uniform(search.rng)) / ((1 - share) / hot + share / cold)
        start, stop, score = propose(search, walk, move, floor)
        if score >= floor:
            accept(walk, start, stop, score)
        else:
            reject(walk, start, stop)
        search.effort.steps += 1
    return hot

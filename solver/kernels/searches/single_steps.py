"""Decodes or scores one schedule at a time, for callers that do their own searching."""

from solver.kernels.decoding.parallel import decode_parallel
from solver.kernels.language.jit import Entry
from solver.kernels.operators.ordering import is_valid
from solver.kernels.scoring.search import Search, evaluate, exhausted, record

# How a request ended: the budget was spent, the list was invalid, or the request succeeded.
SPENT, INVALID, DONE = range(3)


@Entry
def score_order(search: Search, given_schedule: bool) -> tuple[int, float]:
    """Scores the list `search.order`, or the times in `search.finish` if `given_schedule`."""
    if exhausted(search.effort):
        return SPENT, 0.0
    if given_schedule:
        score = record(search, search.finish)
    elif is_valid(search, search.order):
        score = evaluate(search, search.order, search.finish)
    else:
        return INVALID, 0.0
    search.effort.steps = search.effort.schedules
    return DONE, score


@Entry
def decode_ranking(search: Search) -> None:
    """Decodes `search.order` by the parallel scheme. The list need not respect precedence."""
    decode_parallel(search.network, search.timeline, search.order, search.finish)

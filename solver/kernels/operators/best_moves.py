"""`propose` makes a move of any kind. An `-all` move scores every target and takes the best."""

from solver.kernels.decoding.network import largest_among
from solver.kernels.decoding.serial import copy_profile, earliest_start
from solver.kernels.language.jit import inline, kernel
from solver.kernels.operators.moves import (
    INSERT_ALL,
    RANDOM_MOVE,
    SWAP_ALL,
    exchange,
    mutate,
    pick,
    shift,
    swap_partners,
    window,
)
from solver.kernels.operators.walk import (
    Walk,
    decode_trial,
    place_trial,
    reject,
    restore,
    score_rest,
    score_trial,
)
from solver.kernels.scoring.rng import below
from solver.kernels.scoring.search import Search, copy, out_of_schedules


@inline
def _apply(walk: Walk, move: int, at: int, target: int) -> tuple[int, int]:
    """Moves or swaps the activity at `at` to `target` in the trial. Returns the changed stretch."""
    return shift(walk.trial, at, target) if move == INSERT_ALL else exchange(walk.trial, at, target)


@inline
def _list_targets(search: Search, walk: Walk, move: int, at: int) -> int:
    """Fills `walk.targets` with the positions that the activity at `at` can move to.

    Returns the number of those positions.
    """
    if move == SWAP_ALL:
        return swap_partners(search.network, walk.order, walk.position, at, walk.targets)
    start, stop = window(search.network, walk.position, walk.order[at])
    for target in range(start, stop - 1):
        walk.targets[target - start] = target + (target >= at)
    return stop - start - 1


@inline
def _score_each(search: Search, walk: Walk, move: int, at: int, count: int, floor: float) -> int:
    """Fills `walk.scores` with the score of the move to each target. Returns how many it scored.

    Scoring stops early if the budget runs out.
    """
    for index in range(count):
        start, stop = _apply(walk, move, at, walk.targets[index])
        walk.scores[index] = score_trial(search, walk, start, stop, floor)
        floor = max(floor, walk.scores[index])
        reject(walk, start, stop)
        if out_of_schedules(search.effort):
            return index + 1
    return count


@kernel
def _score_insertions(search: Search, walk: Walk, at: int, count: int, floor: float) -> int:
    """A faster `_score_each` for `insert-all`. It moves the activity one position at a time.

    Two positions give the same schedule if the activity gets the same start time at both. That time
    never gets earlier from one position to the next. So the list is decoded once for each distinct
    start time. The current start time needs no decoding, because its score is already known.
    """
    network, order, finish = search.network, walk.trial, walk.trial_finish
    activity, first = order[at], min(at, walk.targets[0])
    present = walk.finish[activity] - network.durations[activity]
    restore(network, walk, walk.prefix, first)
    copy(finish, walk.finish)
    shift(order, at, first)
    time, score, scored = largest_among(network.predecessors, activity, finish), walk.score, 0
    here = first
    while True:
        before, time = time, earliest_start(network, walk.prefix, activity, time)
        if time == present:
            score = walk.score
        if time != present and (time != before or here == first):
            copy_profile(search.profile, walk.prefix)
            score = score_rest(search, walk, here, floor)
        else:
            search.effort.schedules += here != at
        if here != at:
            walk.scores[scored], floor = score, max(floor, score)
            scored += 1
        if scored == count or (scored and out_of_schedules(search.effort)):
            break
        exchange(order, here, here + 1)
        place_trial(search, walk, walk.prefix, here, here + 1)
        here += 1
    reject(walk, first, max(here, at) + 1)
    return scored


@inline
def _draw_best(search: Search, walk: Walk, count: int) -> int:
    """The index of the best score. A tie is settled at random."""
    best, ties = walk.scores[0], 0
    for index in range(1, count):
        best = max(best, walk.scores[index])
    for index in range(count):
        search.pool[ties] = index
        ties += walk.scores[index] == best
    return search.pool[below(search.rng, ties)]


@kernel
def _propose_best(search: Search, walk: Walk, move: int, floor: float) -> tuple[int, int, float]:
    """`propose` for the `-all` moves."""
    at = pick(search, walk.position)
    count = _list_targets(search, walk, move, at)
    if count == 0:
        return 0, 0, score_trial(search, walk, 0, 0, floor)
    if move == INSERT_ALL and search.shortcuts and not search.parallel:
        count = _score_insertions(search, walk, at, count, floor)
    else:
        count = _score_each(search, walk, move, at, count, floor)
    index = _draw_best(search, walk, count)
    start, stop = _apply(walk, move, at, walk.targets[index])
    if walk.scores[index] >= floor:
        decode_trial(search, walk, start, stop)
    return start, stop, walk.scores[index]


@inline
def propose(search: Search, walk: Walk, move: int, floor: float) -> tuple[int, int, float]:
    """Makes a move in `walk.trial`. Returns the changed stretch and the trial's score.

    As with `score_trial`, -inf might be returned in place of a score below `floor`.
    """
    if move == RANDOM_MOVE:
        move = below(search.rng, RANDOM_MOVE)
    if move >= INSERT_ALL and search.network.movable_count > 0:
        return _propose_best(search, walk, move, floor)
    start, stop = mutate(search, move, walk.trial, walk.position)
    return start, stop, score_trial(search, walk, start, stop, floor)

"""The *walk* of a local search: the current list, and a changed copy called the *trial*.

A trial is scored by decoding only what can have changed. Under the serial scheme an activity's
start depends only on the activities before it in the list. So the start times before a changed
stretch stay the same. If the start times inside the stretch stay the same too, so does the whole
schedule.
"""

import math

from solver.kernels.decoding.network import Network
from solver.kernels.decoding.serial import clear_profile, copy_profile, place, replay
from solver.kernels.language.intrinsics import QUAD, clear_words, move_words, raise_to_sums
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Floats, Ints, aligned_zeros, float_zeros, part, zeros
from solver.kernels.language.structs import Struct
from solver.kernels.operators.moves import locate
from solver.kernels.scoring.objective import score_completions
from solver.kernels.scoring.search import Search, beats, copy, decode, evaluate, record

# Each checkpoint holds a whole profile, so more of them would cost memory and copying.
_MOST_CHECKPOINTS = 32
# `score_rest` places at least this many activities between calls of `_hopeless`, because a call
# costs as much as placing a few activities.
_CHECK_EVERY = 12


class Walk(Struct):
    """The current solution of a local search, and the changed list that is being tried."""

    order: Ints
    position: Ints
    finish: Ints
    # The trial equals `order`, except in the stretch that the present move has changed.
    trial: Ints
    trial_finish: Ints
    # Checkpoint i is a saved profile of the list's first `i << spacing` activities. It is up to
    # date if `fresh[i]` is set.
    spacing: int
    checkpoints: Ints
    fresh: Ints
    bounds: Ints  # For each milestone, a lower bound on its completion in the trial.
    # Working arrays for the moves `insert-all` and `swap-all`.
    prefix: Ints
    targets: Ints
    scores: Floats
    score: float = 0.0
    trial_differs: bool = False  # Whether the trial's schedule differs from the current one.


def walk_for(search: Search) -> Walk:
    network, size = search.network, search.network.size
    spacing = max(3, (size // _MOST_CHECKPOINTS).bit_length())
    count = (size >> spacing) + 1
    return Walk(
        order=zeros(size),
        position=zeros(size + 1),
        finish=zeros(size + 1),
        trial=zeros(size),
        trial_finish=zeros(size + 1),
        spacing=spacing,
        checkpoints=aligned_zeros(count * network.profile_words),
        fresh=zeros(count),
        bounds=zeros(len(search.goal.tails) // size),
        prefix=aligned_zeros(network.profile_words),
        targets=zeros(size),
        scores=float_zeros(size),
    )


@inline
def _checkpoint(walk: Walk, index: int) -> Ints:
    words = len(walk.prefix)
    checkpoint: Ints = part(walk.checkpoints, index * words, (index + 1) * words)
    return checkpoint


@inline
def begin(search: Search, walk: Walk) -> None:
    """Scores the list in `walk.order`, and makes that list the walk's starting point."""
    walk.score = evaluate(search, walk.order, walk.finish)
    locate(walk.order, walk.position)
    copy(walk.trial, walk.order)
    clear_words(walk.fresh, len(walk.fresh))
    clear_profile(search.network, _checkpoint(walk, 0))
    walk.fresh[0] = 1


@kernel
def restore(network: Network, walk: Walk, profile: Ints, count: int) -> None:
    """Sets `profile` to the resource use of the current list's first `count` activities."""
    index = wanted = count >> walk.spacing
    while not walk.fresh[index]:
        index -= 1
    copy_profile(profile, _checkpoint(walk, index))
    while index < wanted:
        between = part(walk.order, index << walk.spacing, index + 1 << walk.spacing)
        replay(network, profile, between, walk.finish)
        index += 1
        copy_profile(_checkpoint(walk, index), profile)
        walk.fresh[index] = 1
    replay(network, profile, part(walk.order, wanted << walk.spacing, count), walk.finish)


@inline
def _hopeless(search: Search, walk: Walk, start: int, stop: int, floor: float) -> bool:
    """Whether the trial can no longer score `floor` or more, nor become the search's best.

    The function first raises `walk.bounds`, using the finish times of the newly decoded stretch
    `start:stop`.
    """
    goal, decoded = search.goal, part(walk.trial, start, stop)
    for first in range(0, len(walk.bounds), QUAD):
        raise_to_sums(walk.bounds, first, decoded, walk.trial_finish, goal.tails)
    ceiling = score_completions(goal, walk.bounds, search.protections)
    on_time = goal.makespan or search.protections[0] >= 0
    return ceiling < floor and not beats(search.best, ceiling, on_time)


@kernel
def score_rest(search: Search, walk: Walk, decoded: int, floor: float) -> float:
    """Decodes the trial from position `decoded` on, counts it against the budget, and scores it.

    Returns -inf early if the trial can neither reach `floor` nor become the search's best.
    """
    size, bounded = len(walk.trial), 0
    stride = max(_CHECK_EVERY, len(search.protections) ** 2)
    clear_words(walk.bounds, len(walk.bounds))
    # A user's objective might reward later finish times, so `_hopeless` cannot bound its score.
    if floor == -math.inf or search.has_scorer:
        place_trial(search, walk, search.profile, decoded, size)
        decoded = size
    while decoded < size:
        if _hopeless(search, walk, bounded, decoded, floor):
            search.effort.schedules += 1
            return -math.inf
        bounded, decoded = decoded, min(size, decoded + stride)
        place_trial(search, walk, search.profile, bounded, decoded)
    return record(search, walk.trial_finish)


@inline
def place_trial(search: Search, walk: Walk, profile: Ints, start: int, stop: int) -> bool:
    """Books a stretch of the trial. Returns whether any of its finish times changed."""
    stretch = part(walk.trial, start, stop)
    return place(search.network, profile, stretch, walk.trial_finish, search.no_release)


@kernel
def decode_stretch(search: Search, walk: Walk, start: int, stop: int) -> None:
    """Decodes the trial up to the position `stop`, which is enough to determine `trial_differs`."""
    walk.trial_differs = False
    if start < stop:
        restore(search.network, walk, search.profile, start)
        copy(walk.trial_finish, walk.finish)
        walk.trial_differs = place_trial(search, walk, search.profile, start, stop)


@inline
def decode_trial(search: Search, walk: Walk, start: int, stop: int) -> None:
    """Decodes the whole trial, without counting it against the budget."""
    if search.parallel or not search.shortcuts:
        decode(search, walk.trial, walk.trial_finish)
        walk.trial_differs = True
    else:
        decode_stretch(search, walk, start, stop)
        if walk.trial_differs:
            place_trial(search, walk, search.profile, stop, len(walk.trial))


@kernel
def score_trial(search: Search, walk: Walk, start: int, stop: int, floor: float) -> float:
    """Counts the trial against the budget, and returns its score.

    To save decoding, -inf might be returned in place of a score below `floor`.
    """
    if not search.shortcuts or (search.parallel and start < stop):
        walk.trial_differs = True
        return evaluate(search, walk.trial, walk.trial_finish)
    decode_stretch(search, walk, start, stop)
    if walk.trial_differs:
        return score_rest(search, walk, stop, floor)
    search.effort.schedules += 1
    return walk.score


@inline
def accept(walk: Walk, start: int, stop: int, score: float) -> None:
    """Makes the trial the current solution. The trial must be the list that was decoded last."""
    for at in range(start, stop):
        walk.order[at] = walk.trial[at]
        walk.position[walk.trial[at]] = at
    stale_until = stop
    if walk.trial_differs:
        copy(walk.finish, walk.trial_finish)
        stale_until = len(walk.order) + 1
    for index in range((start >> walk.spacing) + 1, (stale_until - 1 >> walk.spacing) + 1):
        walk.fresh[index] = 0
    walk.score = score


@inline
def reject(walk: Walk, start: int, stop: int) -> None:
    """Undoes the move, so that the trial equals the current list again."""
    move_words(walk.trial, start, walk.order, start, stop - start)

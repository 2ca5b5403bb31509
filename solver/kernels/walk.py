"""A current solution, and neighbours scored by decoding only what can have changed.

With the serial scheme an activity's start depends only on those before it in the list. So the
starts before a changed stretch stand, and if those inside it come out the same, all do.
"""

from solver.kernels.intrinsics import clear_words, move_words
from solver.kernels.jit import inline, kernel
from solver.kernels.moves import locate
from solver.kernels.network import Network
from solver.kernels.search import Search, copy, decode, evaluate, record
from solver.kernels.serial import clear_profile, copy_profile, place, replay
from solver.kernels.spans import Floats, Ints, aligned_zeros, float_zeros, part, zeros
from solver.kernels.structs import Struct

_MOST_CHECKPOINTS = 32


class Walk(Struct):
    order: Ints
    position: Ints
    finish: Ints
    trial: Ints  # equal to `order`, except in the stretch of a move under consideration
    trial_finish: Ints
    # Checkpoint i is the profile of the list's first i << spacing activities, where `fresh[i]`.
    spacing: int
    checkpoints: Ints
    fresh: Ints
    # For the moves that try every alternative.
    prefix: Ints
    targets: Ints
    scores: Floats
    score: float = 0.0
    trial_differs: bool = False  # whether `trial_finish` holds another schedule than `finish`


def walk_for(network: Network) -> Walk:
    size = network.size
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
    """Scores the list in `walk.order` and starts from it."""
    walk.score = evaluate(search, walk.order, walk.finish)
    locate(walk.order, walk.position)
    copy(walk.trial, walk.order)
    clear_words(walk.fresh, len(walk.fresh))
    clear_profile(search.network, _checkpoint(walk, 0))
    walk.fresh[0] = 1


@kernel
def restore(network: Network, walk: Walk, profile: Ints, count: int) -> None:
    """Makes `profile` that of the current list's first `count` activities."""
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
def resume(search: Search, order: Ints, finish: Ints, start: int, stop: int) -> bool:
    """Decodes on from `start`, given the prefix's profile and the old schedule in `finish`.

    Returns whether the schedule changed.
    """
    network, profile = search.network, search.profile
    if not place(network, profile, part(order, start, stop), finish, search.no_release):
        return False
    place(network, profile, part(order, stop, len(order)), finish, search.no_release)
    return True


@kernel
def decode_trial(search: Search, walk: Walk, start: int, stop: int) -> None:
    if search.shortcuts and start == stop:
        walk.trial_differs = False
    elif search.parallel or not search.shortcuts:
        decode(search, walk.trial, walk.trial_finish)
        walk.trial_differs = True
    else:
        restore(search.network, walk, search.profile, start)
        copy(walk.trial_finish, walk.finish)
        walk.trial_differs = resume(search, walk.trial, walk.trial_finish, start, stop)


@inline
def score_trial(search: Search, walk: Walk, start: int, stop: int) -> float:
    decode_trial(search, walk, start, stop)
    if walk.trial_differs:
        return record(search, walk.trial_finish)
    search.effort.schedules += 1
    return walk.score


@inline
def accept(walk: Walk, start: int, stop: int, score: float) -> None:
    """The trial, which must have been decoded last, becomes the current solution."""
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
    move_words(walk.trial, start, walk.order, start, stop - start)

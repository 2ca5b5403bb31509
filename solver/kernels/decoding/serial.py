"""The serial scheme, on either kind of profile.

Word 0 of a profile says how many of its words may be non-zero. Kernels keep finish times, in an
array whose sentinel slot holds 0. The functions that take `width` are compiled a second time with
it fixed at one quad, which removes the loop over resources from the usual project.
"""

from solver.kernels.decoding import general_profile, vector_profile
from solver.kernels.decoding.network import Network, largest_among
from solver.kernels.language.intrinsics import QUAD, clear_words, move_words
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints


@inline
def clear_profile(network: Network, profile: Ints) -> None:
    clear_words(profile, profile[0])
    if not network.vectorised:
        general_profile.start_empty(network, profile)


@inline
def copy_profile(target: Ints, source: Ints) -> None:
    move_words(target, 0, source, 0, max(target[0], source[0]))


@inline
def _place_on_vector(
    network: Network, width: int, profile: Ints, order: Ints, finish: Ints, release: Ints
) -> bool:
    changes = latest = 0
    for position in range(len(order)):
        activity = order[position]
        ready = max(release[activity], largest_among(network.predecessors, activity, finish))
        end = vector_profile.add(network, width, profile, activity, ready)
        changes |= end ^ finish[activity]
        finish[activity] = end
        latest = max(latest, end)
    vector_profile.mark_used(network, profile, latest)
    return changes != 0


@inline
def _place_on_general(
    network: Network, width: int, profile: Ints, order: Ints, finish: Ints, release: Ints
) -> bool:
    changes = 0
    for position in range(len(order)):
        activity = order[position]
        ready = max(release[activity], largest_among(network.predecessors, activity, finish))
        start, row = general_profile.earliest(network, width, profile, activity, ready)
        general_profile.book(network, width, profile, activity, start, row)
        end = start + network.durations[activity]
        changes |= end ^ finish[activity]
        finish[activity] = end
    return changes != 0


@kernel
def place(network: Network, profile: Ints, order: Ints, finish: Ints, release: Ints) -> bool:
    """Starts each activity of `order` as early as it fits. Returns whether any finish changed."""
    if network.vectorised:
        if network.width == 1:
            return _place_on_vector(network, 1, profile, order, finish, release)
        return _place_on_vector(network, network.width, profile, order, finish, release)
    if network.width == QUAD:
        return _place_on_general(network, QUAD, profile, order, finish, release)
    return _place_on_general(network, network.width, profile, order, finish, release)


@inline
def _replay_on_vector(
    network: Network, width: int, profile: Ints, order: Ints, finish: Ints
) -> None:
    latest = 0
    for position in range(len(order)):
        activity = order[position]
        start = finish[activity] - network.durations[activity]
        vector_profile.book(network, width, profile, activity, start)
        latest = max(latest, finish[activity])
    vector_profile.mark_used(network, profile, latest)


@kernel
def replay(network: Network, profile: Ints, order: Ints, finish: Ints) -> None:
    """Books activities whose times are known, with no search."""
    if not network.vectorised:
        for position in range(len(order)):
            activity = order[position]
            start = finish[activity] - network.durations[activity]
            row = general_profile.row_at(network.width, profile, start)
            general_profile.book(network, network.width, profile, activity, start, row)
    elif network.width == 1:
        _replay_on_vector(network, 1, profile, order, finish)
    else:
        _replay_on_vector(network, network.width, profile, order, finish)


@kernel
def earliest_start(network: Network, profile: Ints, activity: int, ready: int) -> int:
    if network.vectorised:
        return vector_profile.earliest(network, network.width, profile, activity, ready)
    return general_profile.earliest(network, network.width, profile, activity, ready)[0]

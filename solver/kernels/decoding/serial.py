"""The serial scheme: takes the activities in list order, and starts each as early as it fits.

The functions here work on both the vector profile and the general profile. Word 0 of a profile says
how many of its words are in use. A schedule is kept as an array of finish times. The array's extra
slot, for the sentinel activity (see `Arcs`), holds 0.

The functions that take `usual` or `packs` are also compiled with that argument as a constant. For
most projects this removes the loop over resources.
"""

from solver.kernels.decoding import general_profile, vector_profile
from solver.kernels.decoding.network import Network, largest_among
from solver.kernels.language.intrinsics import clear_words, move_words, read_again
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints


@inline
def clear_profile(network: Network, profile: Ints) -> None:
    if network.vectorised:
        clear_words(profile, profile[0])
    else:
        general_profile.start_empty(network, profile)


@inline
def copy_profile(target: Ints, source: Ints) -> None:
    """Copies a profile. Unused words must be zero, so the target's old tail is overwritten too."""
    move_words(target, 0, source, 0, max(target[0], source[0]))


@inline
def _place_on_vector(
    network: Network, usual: bool, profile: Ints, order: Ints, finish: Ints, release: Ints
) -> bool:
    changes = latest = 0
    for position in range(len(order)):
        activity = order[position]
        ready = max(release[activity], largest_among(network.predecessors, activity, finish))
        duration = network.durations[activity]
        end = vector_profile.earliest(network, usual, profile, activity, ready) + duration
        # After a small move, most finish times are unchanged. Using the stored time lets the CPU
        # predict this branch, and begin booking before `earliest` has returned.
        if end == finish[activity]:
            end = read_again(finish, activity)
        else:
            finish[activity], changes = end, 1
        vector_profile.book(network, usual, profile, activity, end - duration)
        latest = max(latest, end)
    vector_profile.mark_used(network, profile, latest)
    return changes != 0


@inline
def _place_on_general(
    network: Network, packs: int, profile: Ints, order: Ints, finish: Ints, release: Ints
) -> bool:
    changes = 0
    for position in range(len(order)):
        activity = order[position]
        ready = max(release[activity], largest_among(network.predecessors, activity, finish))
        start, first, stop = general_profile.earliest(network, packs, profile, activity, ready)
        general_profile.book(network, packs, profile, activity, start, first, stop)
        end = start + network.durations[activity]
        changes |= end ^ finish[activity]
        finish[activity] = end
    return changes != 0


@kernel
def place(network: Network, profile: Ints, order: Ints, finish: Ints, release: Ints) -> bool:
    """Starts each activity of `order` as early as it fits. Returns whether any finish changed."""
    if network.is_usual:
        return _place_on_vector(network, True, profile, order, finish, release)
    if network.vectorised:
        return _place_on_vector(network, False, profile, order, finish, release)
    if network.packs == 1:
        return _place_on_general(network, 1, profile, order, finish, release)
    return _place_on_general(network, network.packs, profile, order, finish, release)


@inline
def _replay_on_vector(
    network: Network, usual: bool, profile: Ints, order: Ints, finish: Ints
) -> None:
    latest = 0
    for position in range(len(order)):
        activity = order[position]
        start = finish[activity] - network.durations[activity]
        vector_profile.book(network, usual, profile, activity, start)
        latest = max(latest, finish[activity])
    vector_profile.mark_used(network, profile, latest)


@kernel
def replay(network: Network, profile: Ints, order: Ints, finish: Ints) -> None:
    """Books activities at the times that `finish` gives, without searching for room."""
    if not network.vectorised:
        for position in range(len(order)):
            activity = order[position]
            start = finish[activity] - network.durations[activity]
            general_profile.book_at(network, profile, activity, start)
    elif network.is_usual:
        _replay_on_vector(network, True, profile, order, finish)
    else:
        _replay_on_vector(network, False, profile, order, finish)


@kernel
def earliest_start(network: Network, profile: Ints, activity: int, ready: int) -> int:
    if network.is_usual:
        return vector_profile.earliest(network, True, profile, activity, ready)
    if network.vectorised:
        return vector_profile.earliest(network, False, profile, activity, ready)
    return general_profile.earliest(network, network.packs, profile, activity, ready)[0]

"""The parts of forward-backward improvement: a schedule is packed to the right, and back again.

A backward pass is the serial scheme on the mirror image of the project, with every arc reversed.
"""

from solver.kernels.decoding.network import Network, network_of
from solver.kernels.language.intrinsics import clear_words
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints, zeros
from solver.kernels.language.structs import Struct
from solver.kernels.scoring.objective import tail
from solver.kernels.scoring.search import Search, copy
from solver.model.project import Project

_RADIX_BITS = 10


class Mirror(Struct):
    network: Network
    total_duration: int
    release: Ints
    buckets: Ints


def mirror_for(project: Project, network: Network) -> Mirror:
    return Mirror(
        network=network_of(project, bool(network.vectorised), backward=True),
        total_duration=sum(project.durations),
        release=zeros(network.size),
        buckets=zeros(2**_RADIX_BITS + 1),
    )


@kernel
def sort_by(order: Ints, keys: Ints, largest: int, buckets: Ints, spare: Ints) -> None:
    """A stable radix sort, for keys from 0 to `largest`."""
    shift, digits = 0, (1 << _RADIX_BITS) - 1
    while largest >> shift:
        count = min(largest >> shift, digits) + 1
        clear_words(buckets, count + 1)
        for at in range(len(order)):
            buckets[(keys[order[at]] >> shift & digits) + 1] += 1
        for digit in range(count):
            buckets[digit + 1] += buckets[digit]
        copy(spare, order)
        for at in range(len(order)):
            digit = keys[spare[at]] >> shift & digits
            order[buckets[digit]] = spare[at]
            buckets[digit] += 1
        shift += _RADIX_BITS


@kernel
def turn_around(
    search: Search, mirror: Mirror, decoded: Ints, finish: Ints, order: Ints, starts: Ints
) -> None:
    """From a list and its finish times, writes the list and the starts as seen from the end."""
    size, makespan = len(decoded), 0
    for activity in range(size):
        makespan = max(makespan, finish[activity])
    for activity in range(size):
        starts[activity] = makespan - finish[activity]
        order[activity] = decoded[size - 1 - activity]
    sort_by(order, starts, makespan, mirror.buckets, search.pool)


@inline
def hold_to_completions(search: Search, mirror: Mirror, completions: Ints) -> Ints:
    """Release times for a backward pass, so that each milestone keeps its completion.

    Activities that no milestone needs get the room after the last one to themselves.
    """
    last = room = 0
    for milestone in range(len(completions)):
        last = max(last, completions[milestone])
    for activity in range(len(mirror.release)):
        release = -1
        for milestone in range(len(completions)):
            needed = tail(search.goal, activity, milestone) >= 0
            release = max(release, last - completions[milestone] if needed else -1)
        mirror.release[activity] = release
        room += search.network.durations[activity] * (release < 0)
    for activity in range(len(mirror.release)):
        release = mirror.release[activity]
        mirror.release[activity] = 0 if release < 0 else min(release + room, mirror.total_duration)
    return mirror.release

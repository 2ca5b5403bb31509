"""The steps of *justification*, which packs a schedule to the right and then back to the left.

A backward pass is the serial scheme on the mirror image of the project, with every arc reversed.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from solver.kernels.decoding.network import Network, reversed_network
from solver.kernels.language.intrinsics import clear_words
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints, ints, zeros
from solver.kernels.language.structs import Struct
from solver.kernels.scoring.objective import Goal, tail
from solver.kernels.scoring.search import Search, copy
from solver.model.project import Project

# `sort_by` handles this many bits in a pass. One pass covers nearly every makespan.
_RADIX_BITS = 11


class Mirror(Struct):
    """The project with its arcs reversed, and the tables that a backward pass needs."""

    network: Network
    total_duration: int
    ends: Ints  # The activities that can finish last in a forward or a backward pass.
    # The number of each activity's group. Two activities are in the same group if they are needed
    # by the same milestones.
    groups: Ints
    members: Ints  # One activity of each group.
    unneeded: int  # The total duration of the activities that no milestone needs.
    release: Ints
    buckets: Ints


def mirror_for(project: Project, search: Search) -> Mirror:
    return Mirror(
        **_tables(project, search.network, search.goal),
        release=zeros(search.network.size),
        buckets=zeros(2**_RADIX_BITS + 1),
    )


@lru_cache(maxsize=16)
def _tables(project: Project, network: Network, goal: Goal) -> dict[str, Any]:
    """The fields of `Mirror` that are never written to, so that searches can share them."""
    backward = reversed_network(project, network)
    needed = np.asarray(goal.tails).reshape(network.size, -1) >= 0
    numbers: dict[bytes, int] = {}
    groups = ints(numbers.setdefault(row.tobytes(), len(numbers)) for row in needed)
    return {
        "network": backward,
        "total_duration": sum(project.durations),
        "ends": ints([*network.sources, *backward.sources]),  # type: ignore[misc]
        "groups": groups,
        "members": np.unique(groups, return_index=True)[1],
        "unneeded": int(np.dot(project.durations, ~needed.any(axis=1))),
    }


@kernel
def sort_by(order: Ints, keys: Ints, largest: int, buckets: Ints, spare: Ints) -> None:
    """Sorts `order` by keys from 0 to `largest`. It is a stable radix sort."""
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


@inline
def makespan_of(mirror: Mirror, finish: Ints) -> int:
    makespan = 0
    for index in range(len(mirror.ends)):
        makespan = max(makespan, finish[mirror.ends[index]])
    return makespan


@kernel
def turn_around(
    search: Search, mirror: Mirror, decoded: Ints, finish: Ints, order: Ints, starts: Ints
) -> None:
    """Prepares a pass in the opposite direction of time, given a list and its finish times.

    `starts` receives each activity's start time in the reversed schedule, which is the makespan
    minus the activity's finish time. `order` receives the activities, sorted by `starts`.
    """
    size, makespan, buckets = len(decoded), makespan_of(mirror, finish), mirror.buckets
    if makespan >> _RADIX_BITS:
        for activity in range(size):
            starts[activity] = makespan - finish[activity]
            order[activity] = decoded[size - 1 - activity]
        sort_by(order, starts, makespan, buckets, search.pool)
        return
    # The makespan is below 2**_RADIX_BITS, so a single counting pass sorts the activities. The new
    # list is filled from its end, so tied activities come out in reverse order. The reversed arcs
    # require that order.
    clear_words(buckets, makespan + 1)
    for activity in range(size):
        starts[activity] = start = makespan - finish[activity]
        buckets[start] += 1
    total = 0
    for time in range(makespan + 1):
        buckets[time] = total = total + buckets[time]
    for at in range(size):
        activity = decoded[at]
        buckets[starts[activity]] = place = buckets[starts[activity]] - 1
        order[place] = activity


@inline
def hold_to_completions(search: Search, mirror: Mirror, completions: Ints) -> Ints:
    """Returns release times for a backward pass, so that no milestone ends after `completions`.

    Room is left after the last milestone for the activities that no milestone needs.
    """
    last, held = 0, search.pool
    for milestone in range(len(completions)):
        last = max(last, completions[milestone])
    for group in range(len(mirror.members)):
        release = -1
        for milestone in range(len(completions)):
            needed = tail(search.goal, mirror.members[group], milestone) >= 0
            release = max(release, last - completions[milestone] if needed else -1)
        held[group] = 0 if release < 0 else min(release + mirror.unneeded, mirror.total_duration)
    for activity in range(len(mirror.release)):
        mirror.release[activity] = held[mirror.groups[activity]]
    return mirror.release

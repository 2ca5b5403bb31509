"""Plain functions on a precedence network given as lists of successors."""

import heapq
from collections.abc import Collection, Iterable, Sequence

Arcs = Sequence[Collection[int]]


def reverse(successors: Arcs) -> tuple[tuple[int, ...], ...]:
    """Turns lists of successors into lists of predecessors."""
    predecessors: list[list[int]] = [[] for _ in successors]
    for activity, followers in enumerate(successors):
        for follower in followers:
            predecessors[follower].append(activity)
    return tuple(map(tuple, predecessors))


def topological_order(successors: Arcs, predecessors: Arcs) -> list[int]:
    """Lists the activities so that each comes after its predecessors.

    An activity is left out if it is part of a cycle or follows a cycle.
    """
    waiting = [len(before) for before in predecessors]
    order = [activity for activity, count in enumerate(waiting) if not count]
    for activity in order:
        for follower in successors[activity]:
            waiting[follower] -= 1
            if not waiting[follower]:
                order.append(follower)
    return order


def find_cycle(predecessors: Arcs, stuck: set[int]) -> list[int]:
    """Returns one cycle, in arc order. `stuck` holds what `topological_order` left out."""
    visited: dict[int, int] = {}
    activity = min(stuck)
    while activity not in visited:
        visited[activity] = len(visited)
        activity = next(before for before in predecessors[activity] if before in stuck)
    cycle = list(visited)[visited[activity] :][::-1]
    lowest = cycle.index(min(cycle))
    return cycle[lowest:] + cycle[:lowest]


def with_ancestors(activities: Iterable[int], predecessors: Arcs) -> frozenset[int]:
    """Returns `activities` together with all their direct and indirect predecessors."""
    reached = set(activities)
    pending = list(reached)
    while pending:
        for before in predecessors[pending.pop()]:
            if before not in reached:
                reached.add(before)
                pending.append(before)
    return frozenset(reached)


def last_among(activities: frozenset[int], successors: Arcs) -> list[int]:
    """The members of `activities` that have no successor in `activities`, in ascending order."""
    return [each for each in sorted(activities) if activities.isdisjoint(successors[each])]


def earliest_finishes(
    order: Iterable[int], predecessors: Arcs, durations: Sequence[int]
) -> list[int]:
    """Each activity's earliest finish time when resources are ignored."""
    finishes = [0] * len(durations)
    for activity in order:
        ready = max([finishes[before] for before in predecessors[activity]], default=0)
        finishes[activity] = ready + durations[activity]
    return finishes


def descendant_masks(order: Sequence[int], successors: Arcs) -> list[int]:
    """For each activity, a bit mask of the activities that must follow it, directly or not."""
    masks = [0] * len(successors)
    for activity in reversed(order):
        for follower in successors[activity]:
            masks[activity] |= masks[follower] | 1 << follower
    return masks


def ordered_by(keys: Sequence[int], successors: Arcs, predecessors: Arcs) -> list[int]:
    """Builds an activity list by repeatedly taking the eligible activity with the smallest key.

    An activity is eligible once all its predecessors are listed. The lowest number wins a tie.
    """
    waiting = [len(before) for before in predecessors]
    eligible = sorted(
        (keys[activity], activity) for activity, count in enumerate(waiting) if not count
    )
    order = []
    while eligible:
        order.append(heapq.heappop(eligible)[1])
        for follower in successors[order[-1]]:
            waiting[follower] -= 1
            if not waiting[follower]:
                heapq.heappush(eligible, (keys[follower], follower))
    return order

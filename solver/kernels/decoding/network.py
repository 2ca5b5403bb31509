"""A project as flat tables."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, chain
from typing import Any

import numpy as np

from solver.kernels.language.intrinsics import CELLS, LINE, QUAD
from solver.kernels.language.jit import inline
from solver.kernels.language.spans import Ints, ints, zeros
from solver.kernels.language.structs import Struct
from solver.model.project import Project

NEAR = 3
LONGEST_VECTOR_DURATION = 48  # fits a window of 64 periods, wherever in its first line it starts
LARGEST_VECTOR_CAPACITY = 255
_NO_SIGN = 2**63 - 1  # turns the sentinel's position, -1, into the largest


class Arcs(Struct):
    """Each activity's neighbours on one side.

    The first `NEAR` sit in a table padded with the sentinel `size`, so that the usual activity
    needs no loop of unpredictable length. Arrays indexed by activity have a slot for the sentinel.
    """

    counts: Ints
    near: Ints
    far: Ints
    far_start: Ints


class Network(Struct):
    size: int
    durations: Ints
    predecessors: Arcs
    successors: Arcs
    sources: Ints
    first_movable: int  # moves pick among the activities that are not dummies
    movable_count: int
    vectorised: bool
    width: int  # words for an amount of every resource: a cell each, or whole quads of words
    demands: Ints
    rooms: Ints  # capacity - demand: the most that others may use beside the activity
    capacities: Ints
    profile_words: int


def _arcs(neighbours: Sequence[Sequence[int]]) -> Arcs:
    padding = (len(neighbours),) * NEAR
    far = [some[NEAR:] for some in neighbours]
    return Arcs(
        counts=ints(map(len, neighbours)),
        near=ints(chain.from_iterable((*some[:NEAR], *padding)[:NEAR] for some in neighbours)),
        far=ints(chain.from_iterable(far)),
        far_start=ints(accumulate(map(len, far), initial=0)),
    )


def _cells(amounts: Any) -> Any:
    return amounts.astype(np.uint8).view(np.uint32).astype(np.int64)


def fits_vector_path(project: Project) -> bool:
    return (
        max(project.durations) <= LONGEST_VECTOR_DURATION
        and max(project.capacities, default=0) <= LARGEST_VECTOR_CAPACITY
    )


@lru_cache(maxsize=16)
def network_of(project: Project, vectorised: bool, backward: bool = False) -> Network:
    """Never written to, so searches share it. `backward` reverses every arc."""
    size, resources = len(project.durations), len(project.capacities)
    width = max(QUAD, -(-resources // QUAD) * QUAD)
    durations, capacities = ints(project.durations), zeros(width)
    capacities[:resources] = project.capacities
    demands = np.zeros((size, width), np.int64)
    demands[:, :resources] = project.demands
    demands[durations == 0] = 0
    before, after = project.predecessors, project.successors
    if backward:
        before, after = after, before
    # A backward pass may hold activities back by up to one makespan.
    horizon = 2 * sum(project.durations)
    rooms = capacities - demands
    if vectorised:
        width //= QUAD
        demands, rooms, capacities = _cells(demands), _cells(rooms), _cells(capacities)
    words = (horizon // CELLS + 5) * width * LINE if vectorised else (2 * size + 3) * (width + 1)
    return Network(
        size=size,
        durations=durations,
        predecessors=_arcs(before),
        successors=_arcs(after),
        sources=ints(activity for activity in range(size) if not before[activity]),
        first_movable=project.real_activities.start,
        movable_count=len(project.real_activities),
        vectorised=vectorised,
        width=width,
        demands=demands.ravel(),
        rooms=rooms.ravel(),
        capacities=capacities,
        profile_words=(words // LINE + 2) * LINE,
    )


@inline
def neighbour(arcs: Arcs, activity: int, index: int) -> int:
    if index < NEAR:
        return arcs.near[activity * NEAR + index]
    return arcs.far[arcs.far_start[activity] + index - NEAR]


@inline
def largest_among(arcs: Arcs, activity: int, values: Ints) -> int:
    """The largest value among the activity's neighbours. The sentinel's must be the least."""
    near, at = arcs.near, activity * NEAR
    largest = max(values[near[at]], values[near[at + 1]], values[near[at + 2]])
    if arcs.counts[activity] > NEAR:
        for index in range(arcs.far_start[activity], arcs.far_start[activity + 1]):
            largest = max(largest, values[arcs.far[index]])
    return largest


@inline
def first_position(arcs: Arcs, activity: int, position: Ints) -> int:
    """Where the activity's first neighbour stands in a list; the list's length if it has none."""
    near, at = arcs.near, activity * NEAR
    first = len(arcs.counts)
    for index in range(NEAR):
        first = min(first, position[near[at + index]] & _NO_SIGN)
    if arcs.counts[activity] > NEAR:
        for index in range(arcs.far_start[activity], arcs.far_start[activity + 1]):
            first = min(first, position[arcs.far[index]])
    return first

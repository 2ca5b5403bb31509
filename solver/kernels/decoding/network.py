"""A project as flat tables."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, chain
from typing import Any

import numpy as np

from solver.kernels.language.intrinsics import LINE, QUAD
from solver.kernels.language.jit import inline
from solver.kernels.language.lanes import LANES
from solver.kernels.language.spans import Ints, ints, zeros
from solver.kernels.language.structs import Struct
from solver.model.project import Project

NEAR = 3  # neighbours in the padded table; PSPLIB's activities have at most so many
FAR = 4  # further neighbours in a word, with 16 bits each
_LONGEST_MEAN_DURATION = 100  # past this, a row for each change is cheaper than a number a period
_LARGEST_BYTE, _LARGEST_SHORT = 2**8 - 1, 2**16 - 1
_NO_SIGN = 2**63 - 1  # turns the sentinel's position, -1, into the largest


class Arcs(Struct):
    """Each activity's neighbours on one side.

    The first `NEAR` sit in a table padded with the sentinel `size`, so that the usual activity
    needs no loop of unpredictable length. The others come `FAR` to a word, padded likewise.
    Arrays indexed by activity have a slot for the sentinel.
    """

    counts: Ints
    near: Ints
    far: Ints
    far_start: Ints
    # In a dense network, the same again as a row of bits for each activity. Else `words` is 0.
    words: int
    bits: Ints
    count_bytes: Ints


class Network(Struct):
    """A project in the form that the decoders read. It is built once, and never written to."""

    size: int
    durations: Ints
    predecessors: Arcs
    successors: Arcs
    sources: Ints
    first_movable: int  # moves pick among the activities that are not dummies
    movable_count: int
    longest: int
    largest_demand: int
    width: int  # words for an amount of every resource, in whole quads
    demands: Ints
    capacities: Ints
    profile_words: int
    # For the vector profile.
    vectorised: bool
    is_usual: bool  # a block of bytes holds all resources, and no duration is longer than one
    has_shorts: bool
    stride: int  # words for 16 periods
    demand_cells: Ints  # for each activity and quad
    room_cells: Ints  # what it leaves of the capacities
    shifts: Ints
    # For the general profile.
    packs: int  # words for an amount of every resource
    column: int
    guards: int
    packed_demands: Ints
    biases: Ints


def _arcs(neighbours: Sequence[Sequence[int]], words: int) -> Arcs:
    """Builds `Arcs` from lists of neighbours. `words` is 0 unless the network is dense."""
    sentinel, counts = len(neighbours), ints(map(len, neighbours))
    related = np.zeros((sentinel, 64 * words), bool)
    if words:
        related[np.arange(sentinel).repeat(counts), ints(chain.from_iterable(neighbours))] = True
    far = [[*some[NEAR:], *[sentinel] * (-len(some[NEAR:]) % FAR)] for some in neighbours]
    return Arcs(
        counts=counts,
        near=ints(
            chain.from_iterable((*some[:NEAR], *[sentinel] * NEAR)[:NEAR] for some in neighbours)
        ),
        far=np.fromiter(chain.from_iterable(far), np.uint16).view(np.int64),
        far_start=ints(accumulate((len(some) // FAR for some in far), initial=0)),
        words=words,
        bits=np.packbits(related, bitorder="little").view(np.int64),
        count_bytes=np.resize(counts, 64 * words).astype(np.uint8).view(np.int64),
    )


def _words_if_dense(project: Project) -> int:
    """The words in a row of bits, if such rows are quicker than lists of arcs. Otherwise 0."""
    size, both = len(project.durations), project.predecessors + project.successors
    words = -(-size // 64)
    is_dense = sum(map(len, project.successors)) > (NEAR + words) * size
    return words if is_dense and max(map(len, both)) <= _LARGEST_BYTE else 0


def _cells(amounts: Any, has_shorts: bool) -> Any:
    """Packs the amounts of every four resources into one number, as bytes or as shorts."""
    narrow, cell = (np.uint16, np.int64) if has_shorts else (np.uint8, np.uint32)
    return amounts.astype(narrow).view(cell).astype(np.int64).ravel()


def _shifts(durations: Any) -> Any:
    """For each duration, the shifts by which `vector_profile` spreads a blocked period.

    They are six bytes that add up to the duration less one, each at most half of what is left.
    """
    shifts, left = zeros(len(durations)), np.minimum(durations, 64)
    for step in range(6):
        shifts |= left >> 1 << 8 * step
        left -= left >> 1
    return shifts


def _packed(amounts: Any, bits: int) -> Any:
    """Packs amounts of `bits` bits into words, as many to a word as fit below its sign."""
    count = 63 // bits
    padded = np.pad(amounts, [(0, 0), (0, -amounts.shape[1] % count)])
    return (padded.reshape(-1, count) << bits * np.arange(count)).sum(axis=1)


def fits_vector_path(project: Project) -> bool:
    """Whether the project is decoded on the vector profile, and not on the general one."""
    return (
        sum(project.durations) <= _LONGEST_MEAN_DURATION * len(project.durations)
        and max(project.capacities, default=0) <= _LARGEST_SHORT
    )


@lru_cache(maxsize=16)
def network_of(project: Project, vectorised: bool) -> Network:
    """Builds a project's `Network`. It is never written to, so searches share it."""
    size, resources = len(project.durations), len(project.capacities)
    width = max(QUAD, -(-resources // QUAD) * QUAD)
    durations, capacities = ints(project.durations), zeros(width)
    capacities[:resources] = project.capacities
    demands = np.zeros((size, width), np.int64)
    demands[:, :resources] = project.demands
    demands[durations == 0] = 0
    rooms, has_shorts = capacities - demands, bool(capacities.max() > _LARGEST_BYTE)
    stride = width // QUAD * LINE * (1 + has_shorts)
    # A backward pass may hold activities back by up to one makespan.
    horizon = 2 * sum(project.durations)
    bits, column = int(capacities.max()).bit_length() + 1, 2 * size + 2 + LINE
    guard, used = 1 << bits - 1, max(1, resources)
    packed_demands, biases = (
        _packed(some[:, :used], bits) for some in (demands, guard - 1 - rooms)
    )
    packs = len(biases) // size
    words = (horizon // LANES + 5) * stride if vectorised else (packs + 1) * column
    words_of_bits = _words_if_dense(project)
    return Network(
        size=size,
        durations=durations,
        predecessors=_arcs(project.predecessors, words_of_bits),
        successors=_arcs(project.successors, words_of_bits),
        sources=_without(project.predecessors),
        first_movable=project.real_activities.start,
        movable_count=len(project.real_activities),
        longest=max(project.durations),
        largest_demand=int(demands.max()),
        width=width,
        demands=demands.ravel(),
        capacities=capacities,
        profile_words=(words // LINE + 2) * LINE,
        vectorised=vectorised,
        is_usual=vectorised and stride == LINE and max(project.durations) <= LANES,
        has_shorts=has_shorts,
        stride=stride,
        demand_cells=_cells(demands, has_shorts),
        room_cells=_cells(rooms, has_shorts),
        shifts=_shifts(durations),
        packs=packs,
        column=column,
        guards=sum(guard << shift for shift in range(0, 64 - bits, bits)),
        packed_demands=packed_demands,
        biases=biases,
    )


def reversed_network(project: Project, network: Network) -> Network:
    """The same network with every arc turned round."""
    return network.replaced(
        predecessors=network.successors,
        successors=network.predecessors,
        sources=_without(project.successors),
    )


def _without(neighbours: Sequence[Sequence[int]]) -> Any:
    """The activities that have no neighbour on this side."""
    return ints(activity for activity, some in enumerate(neighbours) if not some)


@inline
def unpacked(word: int, index: int) -> int:
    """One of the four activities in a word of `Arcs.far`."""
    return word >> 16 * index & 0xFFFF


@inline
def neighbour(arcs: Arcs, activity: int, index: int) -> int:
    """The activity's neighbour number `index`."""
    if index < NEAR:
        return arcs.near[activity * NEAR + index]
    return unpacked(arcs.far[arcs.far_start[activity] + (index - NEAR >> 2)], index - NEAR & 3)


@inline
def largest_among(arcs: Arcs, activity: int, values: Ints) -> int:
    """The largest value among the activity's neighbours. The sentinel's must be the least."""
    near, at = arcs.near, activity * NEAR
    largest = max(values[near[at]], values[near[at + 1]], values[near[at + 2]])
    if arcs.counts[activity] > NEAR:
        for index in range(arcs.far_start[activity], arcs.far_start[activity + 1]):
            word = arcs.far[index]
            first = max(values[unpacked(word, 0)], values[unpacked(word, 1)])
            second = max(values[unpacked(word, 2)], values[unpacked(word, 3)])
            largest = max(largest, max(first, second))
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
            for lane in range(FAR):
                first = min(first, position[unpacked(arcs.far[index], lane)] & _NO_SIGN)
    return first

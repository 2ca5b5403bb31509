"""A project as the flat tables of numbers that the decoders read."""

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

NEAR = 3  # Each activity has this many slots in `Arcs.near`. Few PSPLIB activities need more.
FAR = 4  # A word of `Arcs.far` holds this many further neighbours, in 16 bits each.
# If the mean duration is longer than this, `general_profile` is faster than `vector_profile`.
_LONGEST_MEAN_DURATION = 100
_LARGEST_BYTE, _LARGEST_SHORT = 2**8 - 1, 2**16 - 1
_NO_SIGN = 2**63 - 1  # This mask turns the sentinel's position, -1, into the largest integer.


class Arcs(Struct):
    """Each activity's neighbours on one side: either its predecessors or its successors.

    The first `NEAR` neighbours are in `near`, so that most activities need no loop of unpredictable
    length. The others are in `far`. Unused slots of both hold the *sentinel*, a made-up activity
    with the number `size`. So arrays that are indexed by activity have one extra slot.
    """

    counts: Ints
    near: Ints
    far: Ints
    far_start: Ints
    # Only a dense network fills `bits` and `count_bytes`. `bits` has a row of `words` words for
    # each activity, with a bit set for each neighbour. `count_bytes` repeats `counts`, in one byte
    # for each activity. In a sparse network `words` is 0.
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
    # The number of the first activity that is not a dummy. A move never picks a dummy.
    first_movable: int
    movable_count: int
    longest: int
    largest_demand: int
    width: int  # The number of resources, rounded up to a multiple of four.
    demands: Ints
    capacities: Ints
    profile_words: int
    # For the vector profile.
    vectorised: bool
    # Whether the fastest code applies. That code needs at most four resources, capacities up to 255
    # and durations up to 16.
    is_usual: bool
    has_shorts: bool
    stride: int  # The number of words that the profile needs for every 16 periods.
    demand_cells: Ints  # Each activity's demands, packed four resources to a number.
    room_cells: Ints  # The capacities minus each activity's demands, packed like `demand_cells`.
    shifts: Ints
    # For the general profile.
    packs: int  # How many words are needed to hold one amount of every resource.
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
    far = [[*listed[NEAR:], *[sentinel] * (-len(listed[NEAR:]) % FAR)] for listed in neighbours]
    return Arcs(
        counts=counts,
        near=ints(
            chain.from_iterable(
                (*listed[:NEAR], *[sentinel] * NEAR)[:NEAR] for listed in neighbours
            )
        ),
        far=np.fromiter(chain.from_iterable(far), np.uint16).view(np.int64),
        far_start=ints(accumulate((len(listed) // FAR for listed in far), initial=0)),
        words=words,
        bits=np.packbits(related, bitorder="little").view(np.int64),
        count_bytes=np.resize(counts, 64 * words).astype(np.uint8).view(np.int64),
    )


def _words_if_dense(project: Project) -> int:
    """The number of words in a row of `Arcs.bits`, or 0 if the network is sparse and needs none."""
    size, both = len(project.durations), project.predecessors + project.successors
    words = -(-size // 64)
    is_dense = sum(map(len, project.successors)) > (NEAR + words) * size
    return words if is_dense and max(map(len, both)) <= _LARGEST_BYTE else 0


def _cells(amounts: Any, has_shorts: bool) -> Any:
    """Packs the amounts of every four resources into one number, with 8 or 16 bits per amount."""
    narrow, cell = (np.uint16, np.int64) if has_shorts else (np.uint8, np.uint32)
    return amounts.astype(narrow).view(cell).astype(np.int64).ravel()


def _shifts(durations: Any) -> Any:
    """For each duration, the shift counts that `vector_profile._blocked_starts` applies to a mask.

    There are six counts, of one byte each. They add up to the duration minus one. Each count is
    half of the remaining duration, so that the shifted bits leave no gap.
    """
    shifts, left = zeros(len(durations)), np.minimum(durations, 64)
    for step in range(6):
        shifts |= left >> 1 << 8 * step
        left -= left >> 1
    return shifts


def _packed(amounts: Any, bits: int) -> Any:
    """Packs amounts of `bits` bits each into words. The sign bit of each word stays unused."""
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
    """Builds a project's `Network`. A network is never written to, so searches can share it."""
    size, resources = len(project.durations), len(project.capacities)
    width = max(QUAD, -(-resources // QUAD) * QUAD)
    durations, capacities = ints(project.durations), zeros(width)
    capacities[:resources] = project.capacities
    demands = np.zeros((size, width), np.int64)
    demands[:, :resources] = project.demands
    demands[durations == 0] = 0
    rooms, has_shorts = capacities - demands, bool(capacities.max() > _LARGEST_BYTE)
    stride = width // QUAD * LINE * (1 + has_shorts)
    # A backward pass can delay activities by up to one makespan, so the horizon is doubled.
    horizon = 2 * sum(project.durations)
    bits, column = int(capacities.max()).bit_length() + 1, 2 * size + 2 + LINE
    guard, used = 1 << bits - 1, max(1, resources)
    packed_demands, biases = (
        _packed(listed[:, :used], bits) for listed in (demands, guard - 1 - rooms)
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
    """The activities whose list in `neighbours` is empty."""
    return ints(activity for activity, listed in enumerate(neighbours) if not listed)


@inline
def unpacked(word: int, index: int) -> int:
    """One of the four activities in a word of `Arcs.far`."""
    return word >> 16 * index & 0xFFFF


@inline
def neighbour(arcs: Arcs, activity: int, index: int) -> int:
    """Returns the neighbour at `index` in the activity's list of neighbours."""
    if index < NEAR:
        return arcs.near[activity * NEAR + index]
    return unpacked(arcs.far[arcs.far_start[activity] + (index - NEAR >> 2)], index - NEAR & 3)


@inline
def largest_among(arcs: Arcs, activity: int, values: Ints) -> int:
    """The largest of `values` among the activity's neighbours.

    The sentinel's entry in `values` must not be above any other.
    """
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
    """The earliest list position among the activity's neighbours, or the list's length if none."""
    near, at = arcs.near, activity * NEAR
    first = len(arcs.counts)
    for index in range(NEAR):
        first = min(first, position[near[at + index]] & _NO_SIGN)
    if arcs.counts[activity] > NEAR:
        for index in range(arcs.far_start[activity], arcs.far_start[activity + 1]):
            for lane in range(FAR):
                first = min(first, position[unpacked(arcs.far[index], lane)] & _NO_SIGN)
    return first

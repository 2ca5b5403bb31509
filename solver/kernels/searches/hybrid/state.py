"""The population and its workspace.

A member has two lists, called *views*: one to decode forward in time, and one backward. Each view
is sorted by the times from the last pass in the other direction. So decoding a view unchanged is a
step of justification (see `operators.justification`). A child begins as a copy of a view, and the
copy is changed before it is decoded.
"""

from typing import Any

import numpy as np

from solver.kernels.decoding.lockstep import Decoding, decoding_for
from solver.kernels.decoding.network import Network
from solver.kernels.decoding.parallel import Timeline, timeline_for
from solver.kernels.language.jit import inline
from solver.kernels.language.spans import (
    Floats,
    Ints,
    aligned_zeros,
    float_zeros,
    ints,
    part,
    zeros,
)
from solver.kernels.language.structs import Struct
from solver.kernels.operators.justification import Mirror, mirror_for
from solver.kernels.scoring.search import Search
from solver.model.project import Project

FORWARD, BACKWARD = 0, 1
# A sketch (see `crowding`) has a byte for each activity, padded to a multiple of this many words.
SKETCH_ROW = 16
TIME_BITS = 10  # For working out lags, times are rounded to this many bits.

# The settings for breeding. Fathers and stretches are chosen by how tightly they pack resources.
# Tight packing decides the makespan, but matters less for protection. So fewer fathers and
# stretches are tried when the goal is protection.
_FOR_MAKESPAN = {"backward_share": 0.45, "fathers": 3, "stretches": 8}
_FOR_PROTECTION = {"backward_share": 0.65, "fathers": 1, "stretches": 2}


class Child(Struct):
    """A new activity list that is being improved by forward and backward decoding passes.

    Afterwards it joins the population or is dropped.
    """

    decoding: Decoding  # The list and the arrays for the child's next pass.
    starts: Ints  # The start times in each direction of time.
    slot: int = 0
    direction: int = FORWARD  # The direction of the child's next pass.
    passes: int = 0
    is_founder: bool = False
    is_parallel: bool = False  # Whether the child's first pass uses the parallel scheme.
    floor: float = 0.0  # The fitness that the child must reach to join the population.


class Hybrid(Struct):
    """The whole state of one run: the population, the two children and the working arrays."""

    size: int
    mirror: Mirror
    bound: float  # No schedule can have a higher score than this.
    critical_path: int
    earliest_starts: Ints
    loads: Floats  # How much of the scarce resources each activity takes in a period.
    # How children are bred, which depends on the objective.
    backward_share: float
    fathers: int  # How many candidate fathers are compared for each child.
    stretches: int  # How many stretches are tried with each candidate father.
    first: Child
    second: Child
    # These arrays are indexed by slot. Every member has a slot, and so do the two children.
    orders: Ints
    lags: Floats
    sketch_words: int
    sketches: Ints
    completions: Ints
    fitness: Floats
    ranking: Ints  # The members' slots, best first.
    # For each decoding scheme, how many recent children used it, and how many of those succeeded.
    # Index 0 is the serial scheme, and index 1 the parallel scheme.
    trials: Floats
    successes: Floats
    timeline: Timeline
    keys: Ints
    by_time: Floats
    members: int = 0
    children_made: int = 0
    sketch_scale: float = 0.0
    widest_radius: float = 0.0
    # The slot of the child whose backward pass gave the best schedule, or -1 if there is none.
    backward_best: int = -1


def hybrid_for(project: Project, search: Search, members: int, bound: float) -> Hybrid:
    network, size, slots = search.network, search.network.size, members + 2
    sketch_words = -(-size // (8 * SKETCH_ROW)) * SKETCH_ROW
    first, second = (
        Child(decoding=decoding_for(network), starts=zeros(2 * size), slot=s) for s in (0, 1)
    )
    breeding = _FOR_MAKESPAN if search.goal.makespan else _FOR_PROTECTION
    return Hybrid(
        size=size,
        mirror=mirror_for(project, search),
        bound=bound,
        critical_path=project.critical_path,
        earliest_starts=ints(map(int.__sub__, project.earliest_finishes, project.durations)),
        loads=_loads(project),
        backward_share=breeding["backward_share"],
        fathers=int(breeding["fathers"]),
        stretches=int(breeding["stretches"]),
        first=first,
        second=second,
        orders=zeros(2 * slots * size),
        lags=float_zeros(2 * slots * (size + 1)),
        sketch_words=sketch_words,
        sketches=aligned_zeros(slots * sketch_words),
        completions=zeros(slots * max(1, len(project.milestones))),
        fitness=float_zeros(slots),
        ranking=zeros(members),
        trials=float_zeros(2) + 1,
        successes=float_zeros(2) + 1,
        timeline=timeline_for(network),
        keys=zeros(size + 1),
        by_time=float_zeros(2**TIME_BITS),
    )


def _loads(project: Project) -> Any:
    """How much of the scarce resources each activity takes in a period.

    For each resource, the activity's demand is taken as a share of the capacity. These shares are
    summed, each weighted by the cube of how busy its resource is relative to the busiest one.
    """
    busy = [
        sum(map(int.__mul__, column, project.durations)) / max(capacity, 1)
        for column, capacity in zip(
            zip(*project.demands, strict=True), project.capacities, strict=True
        )
    ]
    loads, demands = float_zeros(len(project.durations)), np.array(project.demands, np.float64)
    for resource, periods in enumerate(busy):
        if periods:
            share = periods / max(busy)
            loads += demands[:, resource] * (share * share * share / project.capacities[resource])
    return loads


@inline
def order_of(hybrid: Hybrid, slot: int, direction: int) -> Ints:
    first = (2 * slot + direction) * hybrid.size
    order: Ints = part(hybrid.orders, first, first + hybrid.size)
    return order


@inline
def lags_of(hybrid: Hybrid, slot: int, direction: int) -> Floats:
    first = (2 * slot + direction) * (hybrid.size + 1)
    lags: Floats = part(hybrid.lags, first, first + hybrid.size + 1)
    return lags


@inline
def starts_of(hybrid: Hybrid, child: Child, direction: int) -> Ints:
    starts: Ints = part(child.starts, direction * hybrid.size, (direction + 1) * hybrid.size)
    return starts


@inline
def network_for(search: Search, hybrid: Hybrid, direction: int) -> Network:
    """The network to decode in this direction of time."""
    return hybrid.mirror.network if direction == BACKWARD else search.network


@inline
def completions_of(hybrid: Hybrid, slot: int, milestones: int) -> Ints:
    completions: Ints = part(hybrid.completions, slot * milestones, (slot + 1) * milestones)
    return completions

"""The population and its workspace.

A member has a *view* for each direction of time: a list to decode in that direction, sorted by
the start times that the last pass in the other direction gave. Decoding a view as it stands is
justification; a child changes it first.
"""

from typing import Any

import numpy as np

from solver.kernels.decoding.parallel import Timeline, timeline_for
from solver.kernels.language.jit import inline
from solver.kernels.language.lanes import LANES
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
_SHORT_TIMES = 2**14


class Hybrid(Struct):
    size: int
    mirror: Mirror
    bound: float  # no score is higher
    critical_path: int
    earliest_starts: Ints
    loads: Floats  # how much of the scarce resources each activity takes in a period
    # By slot. There is one slot more than members, for the child.
    orders: Ints
    starts: Ints
    sketch_rows: int  # of 16 activities; 0 if times may be too large for shorts
    sketches: Ints  # the forward starts again, as shorts
    completions: Ints
    fitness: Floats
    ranking: Ints  # slots, best first
    # How the serial and the parallel scheme have fared lately.
    trials: Floats
    successes: Floats
    timeline: Timeline
    keys: Ints
    padded: Ints
    members: int = 0
    child: int = 0
    best_is_backward: bool = False


def hybrid_for(project: Project, search: Search, members: int, bound: float) -> Hybrid:
    network, size, slots = search.network, search.network.size, members + 1
    rows = -(-size // LANES) * (sum(project.durations) < _SHORT_TIMES)
    return Hybrid(
        size=size,
        mirror=mirror_for(project, search),
        bound=bound,
        critical_path=project.critical_path,
        earliest_starts=ints(map(int.__sub__, project.earliest_finishes, project.durations)),
        loads=_loads(project),
        orders=zeros(2 * slots * size),
        starts=zeros(2 * slots * size),
        sketch_rows=rows,
        sketches=aligned_zeros(slots * rows * LANES // 4),
        completions=zeros(slots * max(1, len(project.milestones))),
        fitness=float_zeros(slots),
        ranking=zeros(members),
        trials=float_zeros(2) + 1,
        successes=float_zeros(2) + 1,
        timeline=timeline_for(network),
        keys=zeros(size + 1),
        padded=zeros(size + LANES),
    )


def _loads(project: Project) -> Any:
    """Shares of capacity, weighted by the cube of how busy each resource is."""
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
def starts_of(hybrid: Hybrid, slot: int, direction: int) -> Ints:
    first = (2 * slot + direction) * hybrid.size
    starts: Ints = part(hybrid.starts, first, first + hybrid.size)
    return starts


@inline
def completions_of(hybrid: Hybrid, slot: int, milestones: int) -> Ints:
    completions: Ints = part(hybrid.completions, slot * milestones, (slot + 1) * milestones)
    return completions

"""Generates random instances that follow PSPLIB's design, reproducibly from a seed.

Published results depend on these instances, so the output must never change. All random numbers
come from `random.Random.random`, because no other method of `Random` is guaranteed to give the same
sequence in every Python version.
"""

import math
import random
from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated

from pydantic import Field

from solver.errors import InputError
from solver.model import graph, limits
from solver.model.project import Project
from solver.support.validation import Rate, Seed, StrictModel

_RESOURCES = 4
_ENDS = 3  # A network has this many start activities, and as many end activities.
_USUAL_DEGREE = 3  # an activity's limit of successors or predecessors; dense networks exceed it
_ATTEMPTS = 200  # the maximum number of attempts to build one network


class InstanceClass(StrictModel):
    """The generator's parameters. docs/instances.md defines them."""

    activities: Annotated[int, Field(ge=2 * _ENDS, le=limits.ACTIVITIES)] = 30
    network_complexity: Annotated[float, Field(gt=0, le=20)] = 1.8
    resource_factor: Rate = 0.5
    resource_strength: Rate = 0.5
    seed: Seed = 0


def name_of(kind: InstanceClass, number: int) -> str:
    """An instance's name. The name is also the random seed for generating the instance."""
    return (
        f"gen{kind.activities}-nc{kind.network_complexity!r}-rf{kind.resource_factor!r}"
        f"-rs{kind.resource_strength!r}-s{kind.seed}-{number}"
    )


def generate(kind: InstanceClass, number: int = 1) -> Project:
    """Makes an instance with the parameters in `kind`. Each `number` gives another instance."""
    name = name_of(kind, number)
    rng = random.Random(name)
    successors = _network(rng, kind)
    durations = [0, *(1 + _random_below(rng, 10) for _ in range(kind.activities)), 0]
    demands = [[0] * _RESOURCES, *_demands(rng, kind), [0] * _RESOURCES]
    capacities = _capacities(durations, demands, successors, kind.resource_strength)
    return Project(durations, demands, capacities, successors, name=name)


def _random_below(rng: random.Random, count: int) -> int:
    """A random whole number from 0 to `count` - 1."""
    return int(rng.random() * count)


def _share_of(share: float, count: int) -> int:
    """`share` times `count`, rounded half up in exact arithmetic."""
    return math.floor(Fraction(repr(share)) * count + Fraction(1, 2))


class _Network:
    """Precedence arcs among the activities, without the two dummy activities.

    Each arc leads from a lower number to a higher number. No arc is redundant, that is, implied by
    a path of other arcs.
    """

    def __init__(self, size: int) -> None:
        self.successors: list[set[int]] = [set() for _ in range(size)]
        self.predecessors: list[set[int]] = [set() for _ in range(size)]
        self.arcs = 0

    def try_arc(self, before: int, after: int, degree: int) -> bool:
        """Adds the arc from `before` to `after` if it is allowed. Returns whether it was added.

        The arc is not allowed if any arc would be redundant, or if an activity would have more than
        `degree` successors or more than `degree` predecessors.
        """
        if max(len(self.successors[before]), len(self.predecessors[after])) >= degree:
            return False
        if before in graph.with_ancestors([after], self.predecessors):
            return False
        upstream = graph.with_ancestors([before], self.predecessors)
        downstream = graph.with_ancestors([after], self.successors)
        # The new arc would make any existing arc from upstream to downstream redundant.
        if any(not downstream.isdisjoint(self.successors[j]) for j in upstream):
            return False
        self.successors[before].add(after)
        self.predecessors[after].add(before)
        self.arcs += 1
        return True


def _network(rng: random.Random, kind: InstanceClass) -> list[list[int]]:
    """Builds a network, and returns the successors of every activity and of the two dummies."""
    size = kind.activities
    arcs = _share_of(kind.network_complexity, size + 2) - 2 * _ENDS
    degree = max(_USUAL_DEGREE, math.ceil(1.4 * kind.network_complexity))
    attempts = max(10, min(_ATTEMPTS, 100_000 // size))
    for attempt in range(attempts):
        # Later attempts build longer chains of activities. A low `network_complexity` allows few
        # arcs, and chains connect the activities with the fewest arcs.
        if network := _try_network(rng, size, arcs, degree, chaining=attempt / attempts):
            inner = [sorted(j + 1 for j in later) or [size + 1] for later in network.successors]
            return [list(range(1, _ENDS + 1)), *inner, []]
    raise InputError(
        f"no network of {size} activities was found with network_complexity "
        f"{kind.network_complexity} and no redundant arc; try a value nearer 1.8"
    )


def _try_network(
    rng: random.Random, size: int, arcs: int, degree: int, chaining: float
) -> _Network | None:
    """Tries once to build a network with exactly `arcs` arcs. Returns None on failure.

    `chaining` is the probability that an activity's first predecessor is drawn only from the
    activities that have no successor yet.
    """
    network, first_end = _Network(size), size - _ENDS

    def connect(befores: Sequence[int], afters: Sequence[int], tries: int) -> bool:
        for _ in range(tries):
            before, after = (
                befores[_random_below(rng, len(befores))],
                afters[_random_below(rng, len(afters))],
            )
            if before < after and network.try_arc(before, after, degree):
                return True
        return False

    loose_ends = list(range(_ENDS))
    for after in range(_ENDS, size):
        chained = loose_ends and rng.random() < chaining
        if not connect(loose_ends if chained else range(min(after, first_end)), [after], 100):
            return None
        loose_ends = [
            j for j in [*loose_ends, after] if j < first_end and not network.successors[j]
        ]
    for before in reversed(range(first_end)):
        afters = range(max(_ENDS, before + 1), size)
        if not network.successors[before] and not connect([before], afters, 100):
            return None
    while network.arcs < arcs:
        if not connect(range(first_end), range(_ENDS, size), 2000):
            return None
    return network if network.arcs == arcs else None


def _demands(rng: random.Random, kind: InstanceClass) -> list[list[int]]:
    """Draws random demands. Every activity gets one resource before any activity gets a second."""
    size = kind.activities
    firsts = [(activity, _random_below(rng, _RESOURCES)) for activity in range(size)]
    others = [(j, k) for j, first in firsts for k in range(_RESOURCES) if k != first]
    cells = [
        cell for group in (firsts, others) for cell in sorted(group, key=lambda _: rng.random())
    ]
    demands = [[0] * _RESOURCES for _ in range(size)]
    for activity, resource in cells[: _share_of(kind.resource_factor, size * _RESOURCES)]:
        demands[activity][resource] = 1 + _random_below(rng, 10)
    return demands


def _capacities(
    durations: list[int], demands: list[list[int]], successors: list[list[int]], strength: float
) -> list[int]:
    """Computes the capacities at which the project has the resource strength `strength`."""
    finishes = graph.earliest_finishes(range(len(durations)), graph.reverse(successors), durations)
    capacities = []
    for column in zip(*demands, strict=True):
        use = [0] * max(finishes)
        for demand, duration, finish in zip(column, durations, finishes, strict=True):
            for period in range(finish - duration, finish):
                use[period] += demand
        capacities.append(max(column) + _share_of(strength, max(use) - max(column)))
    return capacities

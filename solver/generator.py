"""Seeded instances of PSPLIB's design. Released: the output must never change.

Only `random.Random.random` is drawn from, as it alone is promised to be stable across Pythons.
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
_ENDS = 3  # start activities, and end activities
_USUAL_DEGREE = 3
_ATTEMPTS = 200


class InstanceClass(StrictModel):
    """The generator's parameters. docs/instances.md defines them."""

    activities: Annotated[int, Field(ge=2 * _ENDS, le=limits.ACTIVITIES)] = 30
    network_complexity: Annotated[float, Field(gt=0, le=20)] = 1.8
    resource_factor: Rate = 0.5
    resource_strength: Rate = 0.5
    seed: Seed = 0


def name_of(kind: InstanceClass, number: int) -> str:
    """An instance's name. It is also the seed of its random numbers."""
    return (
        f"gen{kind.activities}-nc{kind.network_complexity!r}-rf{kind.resource_factor!r}"
        f"-rs{kind.resource_strength!r}-s{kind.seed}-{number}"
    )


def generate(kind: InstanceClass, number: int = 1) -> Project:
    """Makes the class's instance of this number."""
    name = name_of(kind, number)
    rng = random.Random(name)
    successors = _network(rng, kind)
    durations = [0, *(1 + _below(rng, 10) for _ in range(kind.activities)), 0]
    demands = [[0] * _RESOURCES, *_demands(rng, kind), [0] * _RESOURCES]
    capacities = _capacities(durations, demands, successors, kind.resource_strength)
    return Project(durations, demands, capacities, successors, name=name)


def _below(rng: random.Random, count: int) -> int:
    return int(rng.random() * count)


def _times(share: float, count: int) -> int:
    """`share` times `count`, rounded half up in exact arithmetic."""
    return math.floor(Fraction(repr(share)) * count + Fraction(1, 2))


class _Network:
    """Arcs among the real activities, from lower to higher numbers, none of them redundant."""

    def __init__(self, size: int) -> None:
        self.successors: list[set[int]] = [set() for _ in range(size)]
        self.predecessors: list[set[int]] = [set() for _ in range(size)]
        self.arcs = 0

    def try_arc(self, before: int, after: int, degree: int) -> bool:
        """Adds an arc, unless it would be redundant or pass the degree. Returns whether it did."""
        if max(len(self.successors[before]), len(self.predecessors[after])) >= degree:
            return False
        if before in graph.with_ancestors([after], self.predecessors):
            return False
        upstream = graph.with_ancestors([before], self.predecessors)
        downstream = graph.with_ancestors([after], self.successors)
        # An arc from one side to the other would become redundant.
        if any(not downstream.isdisjoint(self.successors[j]) for j in upstream):
            return False
        self.successors[before].add(after)
        self.predecessors[after].add(before)
        self.arcs += 1
        return True


def _network(rng: random.Random, kind: InstanceClass) -> list[list[int]]:
    """Each activity's successors, the two dummies' included."""
    size = kind.activities
    arcs = _times(kind.network_complexity, size + 2) - 2 * _ENDS
    degree = max(_USUAL_DEGREE, math.ceil(1.4 * kind.network_complexity))
    attempts = max(10, min(_ATTEMPTS, 100_000 // size))
    for attempt in range(attempts):
        # Later attempts build longer chains, which a low complexity needs.
        if network := _try_network(rng, size, arcs, degree, chaining=attempt / attempts):
            inner = [sorted(j + 1 for j in some) or [size + 1] for some in network.successors]
            return [list(range(1, _ENDS + 1)), *inner, []]
    raise InputError(
        f"no network of {size} activities was found with network_complexity "
        f"{kind.network_complexity} and no redundant arc; try a value nearer 1.8"
    )


def _try_network(
    rng: random.Random, size: int, arcs: int, degree: int, chaining: float
) -> _Network | None:
    """One attempt at a network with so many arcs, or None if it gets stuck.

    `chaining` is the chance that an activity is put behind one that has no successor yet.
    """
    network, last_inner = _Network(size), size - _ENDS

    def connect(befores: Sequence[int], afters: Sequence[int], tries: int) -> bool:
        for _ in range(tries):
            before, after = befores[_below(rng, len(befores))], afters[_below(rng, len(afters))]
            if before < after and network.try_arc(before, after, degree):
                return True
        return False

    loose_ends = list(range(_ENDS))
    for after in range(_ENDS, size):
        chained = loose_ends and rng.random() < chaining
        if not connect(loose_ends if chained else range(min(after, last_inner)), [after], 100):
            return None
        loose_ends = [
            j for j in [*loose_ends, after] if j < last_inner and not network.successors[j]
        ]
    for before in reversed(range(last_inner)):
        afters = range(max(_ENDS, before + 1), size)
        if not network.successors[before] and not connect([before], afters, 100):
            return None
    while network.arcs < arcs:
        if not connect(range(last_inner), range(_ENDS, size), 2000):
            return None
    return network if network.arcs == arcs else None


def _demands(rng: random.Random, kind: InstanceClass) -> list[list[int]]:
    """Draws the demands. Every activity gets one resource before any gets a second."""
    size = kind.activities
    firsts = [(activity, _below(rng, _RESOURCES)) for activity in range(size)]
    others = [(j, k) for j, first in firsts for k in range(_RESOURCES) if k != first]
    cells = [cell for some in (firsts, others) for cell in sorted(some, key=lambda _: rng.random())]
    demands = [[0] * _RESOURCES for _ in range(size)]
    for activity, resource in cells[: _times(kind.resource_factor, size * _RESOURCES)]:
        demands[activity][resource] = 1 + _below(rng, 10)
    return demands


def _capacities(
    durations: list[int], demands: list[list[int]], successors: list[list[int]], strength: float
) -> list[int]:
    """The capacities that give this resource strength."""
    finishes = graph.earliest_finishes(range(len(durations)), graph.reverse(successors), durations)
    capacities = []
    for column in zip(*demands, strict=True):
        use = [0] * max(finishes)
        for demand, duration, finish in zip(column, durations, finishes, strict=True):
            for period in range(finish - duration, finish):
                use[period] += demand
        capacities.append(max(column) + _times(strength, max(use) - max(column)))
    return capacities

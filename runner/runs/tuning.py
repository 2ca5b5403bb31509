"""The tunings of a plan, and how a candidate's values become an algorithm that can run."""

import math
from dataclasses import dataclass
from functools import cached_property

from pydantic import Field, InstanceOf

from runner.runs import identity
from runner.tuning.rounds import Tuner
from runner.tuning.space import Candidate, Space, key_of
from solver.algorithms.base import Algorithm, Params
from solver.model import graph
from solver.model.project import Project
from solver.support.validation import Record


@dataclass(frozen=True)
class Family:
    """An algorithm whose tuned parameters are still *open*: a candidate supplies their values.

    A family holds the user's code and files as they were when the experiment was read. A worker
    therefore needs no shared disk to run a candidate, and editing the files during a sweep does not
    affect the runs.
    """

    # A *deciding* parameter selects code or files, such as the script that a program runs.
    # `methods` has one algorithm for each combination of the deciding parameters' values. Most
    # families have no deciding parameter, so they have a single algorithm.
    methods: dict[str, Algorithm]
    deciding: tuple[str, ...]
    open: tuple[str, ...]  # the names of the parameters that a candidate supplies
    params: Params  # the fixed parameters, and the defaults of the open ones
    has_untuned: bool  # whether the algorithm can run with the defaults alone

    @cached_property
    def identity(self) -> str:
        methods = {key: [method.identity, method.revision] for key, method in self.methods.items()}
        return identity.canonical_json([methods, self.open, self.params, self.has_untuned])

    def params_for(self, candidate: Candidate) -> Params:
        return self.params | {name: candidate[name] for name in self.open if name in candidate}

    def method_for(self, candidate: Candidate) -> Algorithm:
        """The algorithm with a candidate's values. Raises `InputError` for invalid values."""
        params = self.params_for(candidate)
        method = self.methods[key_of([params.get(name) for name in self.deciding])]
        return method.with_params(params, self.open)


@dataclass(frozen=True, eq=False)
class Request:
    """One configuration's request to be tuned. The other settings come from `[tuning]`."""

    family: Family
    space: Space
    algorithm: str
    stated: Params  # the parameter values given in the experiment, and defaults for tuned ones
    budget: dict[str, float]


@dataclass(frozen=True)
class Pending:
    """What a configuration needs in order to become runnable once the tuned values are known."""

    family: Family
    request: Request
    is_own: bool = True  # False if the request is inherited through `based_on`


class TuningInstance(Record):
    """A problem on which candidates are run."""

    set: str
    name: str
    problem_id: str
    project_id: str
    activities: int


def in_words(candidate: Candidate) -> str:
    return ", ".join(f"{name} = {value}" for name, value in candidate.items()) or "the defaults"


def project_id(project: Project) -> str:
    """A hash that identifies a project, whichever file the project was read from.

    The hash ignores names, milestones, dummy activities, the numbering of the activities, and the
    unit in which times are counted.

    The hash covers each activity's duration, its demands, and the lengths of the longest paths
    before and after the activity. Two projects therefore get the same id if they differ only in
    precedence arcs that change none of those lengths.
    """
    # An activity's tail is the longest path from its start to the project's end.
    backwards = reversed(project.topological_order)
    tails = graph.earliest_finishes(backwards, project.successors, project.durations)
    activities = zip(
        project.durations, project.demands, project.earliest_finishes, tails, strict=True
    )
    unit = math.gcd(*project.durations)
    lasting = sorted(
        (duration // unit, demands, finish // unit, tail // unit)
        for duration, demands, finish, tail in activities
        if duration
    )
    return identity.digest(identity.canonical_json([lasting, project.capacities]))


class Tuning(Record):
    """The settings for tuning one configuration.

    The `id` is a hash of exactly those inputs that can change which candidate wins.
    """

    id: str = Field(pattern="^[0-9a-f]{32}$")  # The id becomes part of a file's name.
    name: str  # the name of the tuned configuration
    algorithm: str
    stated: Params
    space: Space
    budget: dict[str, int | float]
    runs: int
    seed: int
    has_untuned: bool
    instances: list[TuningInstance]
    family: InstanceOf[Family] | None = Field(default=None, exclude=True)  # never stored

    @cached_property
    def tuner(self) -> Tuner:
        return Tuner(self.space, self.runs, self.seed, self.has_untuned)

    @cached_property
    def cases(self) -> list[tuple[TuningInstance, int]]:
        """The *cases* on which candidates are compared. A case is an instance with a seed."""
        return [(self.instances[at], seed) for at, seed in self.tuner.cases(len(self.instances))]

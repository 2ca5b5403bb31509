"""The tunings of a plan, and how a candidate's values become an algorithm that can run."""

from dataclasses import dataclass
from functools import cached_property

from pydantic import BaseModel, ConfigDict, Field, InstanceOf

from runner.runs import identity
from runner.tuning.rounds import Tuner
from runner.tuning.space import Candidate, Space, key_of
from solver.algorithms.base import Algorithm, Params
from solver.model.project import Project


@dataclass(frozen=True)
class Family:
    """An algorithm whose tuned parameters are still *open*: a candidate supplies their values.

    A family holds the user's code and files as they were when the experiment was read. So a worker
    needs no shared disk to run a candidate, and an edit during a sweep changes no candidate.
    """

    # A *deciding* parameter selects code or files, as a choice among a program's scripts does.
    # `methods` has an algorithm for each combination of their values. Most families have no
    # deciding parameter, and so a single algorithm.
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
        """The algorithm with a candidate's values. Raises `InputError` if they are refused."""
        params = self.params_for(candidate)
        method = self.methods[key_of([params.get(name) for name in self.deciding])]
        return method.with_params(params, self.open)


@dataclass(frozen=True, eq=False)
class Request:
    """What one configuration asks to have tuned. The `[tuning]` table supplies the rest."""

    family: Family
    space: Space
    algorithm: str
    stated: Params  # the parameters that the experiment sets, and the defaults of the tuned ones
    budget: dict[str, float]


@dataclass(frozen=True)
class Pending:
    """What a tuned configuration keeps while it waits for the winner of its tuning."""

    family: Family
    request: Request
    is_own: bool = True  # False if the request is inherited through `based_on`


class TuningInstance(BaseModel):
    """A problem on which candidates are run."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    set: str
    name: str
    problem_id: str
    project_id: str
    activities: int


def in_words(candidate: Candidate) -> str:
    return ", ".join(f"{name} = {value}" for name, value in candidate.items()) or "the defaults"


def project_id(project: Project) -> str:
    """Recognises a project in any file: names, milestones, dummies and numbering do not count.

    An activity is described by its duration, its demands, and the longest paths before and after
    it. So two projects count as one if they differ only in arcs that lengthen no such path.
    """
    tails = [0] * len(project.durations)
    for activity in reversed(project.topological_order):
        after = (tails[successor] for successor in project.successors[activity])
        tails[activity] = project.durations[activity] + max(after, default=0)
    activities = zip(
        project.durations, project.demands, project.earliest_finishes, tails, strict=True
    )
    lasting = sorted(activity for activity in activities if activity[0])
    return identity.digest(identity.canonical_json([lasting, project.capacities]))


class Tuning(BaseModel):
    """One configuration's tuning, as the experiment asks for it.

    The `id` is a hash of everything that can change the winner, and of nothing else.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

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
        """The instance and the seed of each case."""
        return [(self.instances[at], seed) for at, seed in self.tuner.cases(len(self.instances))]

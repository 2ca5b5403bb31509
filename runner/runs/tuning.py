"""What a plan knows of its tunings, and the algorithms that their candidates stand for."""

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
    """A configuration whose tuned parameters are still open. Any candidate completes it.

    It holds the user's code and files as they were when the experiment was read. So a worker can
    complete it without a disk, and an edit during a sweep changes no candidate.
    """

    # One finished algorithm for each combination of the `deciding` parameters. Those change more
    # than the parameters do, as a choice among a program's files does. Most families have none.
    methods: dict[str, Algorithm]
    deciding: tuple[str, ...]
    open: tuple[str, ...]  # the parameters that it takes from a candidate
    params: Params  # the other ones, and what an open one is if the candidate does not have it
    has_untuned: bool  # whether it is complete with the defaults alone

    @property
    def example(self) -> Algorithm:
        return next(iter(self.methods.values()))

    @cached_property
    def identity(self) -> str:
        methods = {key: [method.identity, method.revision] for key, method in self.methods.items()}
        return identity.canonical_json([methods, self.open, self.params, self.has_untuned])

    def params_for(self, candidate: Candidate) -> Params:
        return self.params | {name: candidate[name] for name in self.open if name in candidate}

    def method_for(self, candidate: Candidate) -> Algorithm:
        """The algorithm with a candidate's values. It may refuse them, with an `InputError`."""
        params = self.params_for(candidate)
        method = self.methods[key_of([params.get(name) for name in self.deciding])]
        return method.with_params(params, self.open)


@dataclass(frozen=True, eq=False)
class Request:
    """A configuration's wish to be tuned: all that does not come from the `[tuning]` table."""

    family: Family
    space: Space
    algorithm: str
    stated: Params  # the keys that the experiment gives the algorithm
    budget: dict[str, float]


@dataclass(frozen=True)
class Pending:
    """What a configuration needs until the winner of a tuning completes it."""

    family: Family
    request: Request
    is_own: bool = True  # if not, the request is that of a configuration on which it is based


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
    """Identifies a project by its content alone, whatever its names and its milestones."""
    content = project.durations, project.demands, project.capacities
    return identity.digest(identity.canonical_json([*content, [*map(sorted, project.successors)]]))


class Tuning(BaseModel):
    """One configuration's tuning, as the experiment asks for it.

    Its `id` covers all that can change the winner, and nothing else.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    id: str = Field(pattern="^[0-9a-f]{32}$")  # it names a file
    name: str  # the configuration's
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

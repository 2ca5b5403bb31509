"""The resolved experiment: every instance × configuration × seed, numbered in that order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, InstanceOf, model_validator

from runner.arrays import Ids, Ints, Mask
from runner.runs import identity
from runner.runs.levels import Levels, name_with, parsed_from_old_name
from runner.runs.machines import Machine
from runner.runs.tuning import Pending, Tuning
from runner.tuning.space import Candidate
from solver.algorithms.base import Algorithm, Params
from solver.formats.best_known import BestKnown
from solver.hosting.named import ALGORITHMS
from solver.model.features import Features, features_of
from solver.model.project import Project
from solver.model.uncertainty import Uncertainty
from solver.objectives import registry
from solver.objectives.base import Objective
from solver.objectives.own import OwnObjective
from solver.objectives.problem import ProblemDefinition

MOST_RUNS = 5_000_000
_MOST_RUN_WARNINGS = 10  # for each configuration
Numbers = TypeVar("Numbers", int, Ints)


def budget_in_words(budget: Mapping[str, float]) -> str:
    ((unit, amount),) = budget.items()
    return f"{amount:,.15g} {unit.removesuffix('s') if amount == 1 else unit}"


class _Record(BaseModel):
    """The base of what is stored in `experiment.json`."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Instance(_Record):
    """A problem under its name in a set, with what the report needs to know of it."""

    set: str
    base_set: str  # the set's name without the levels
    levels: Levels = ()
    name: str
    problem_id: str
    activities: int  # The dummy start and end activities are counted too.
    critical_path: int
    best_known: int | None = None
    lower_bound: int | None = None
    slack: float | None = None  # None unless the benchmark rule made the milestones
    milestone_count: int = 0
    features: Features | None = None  # None only in a plan that version 0.1 stored
    uncertainty: Uncertainty | None = None
    # These fields are not part of the problem's id, so that renaming recomputes nothing.
    activity_names: tuple[str, ...] = ()
    resource_names: tuple[str, ...] = ()
    milestone_names: tuple[str, ...] = ()
    time_unit: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_levels(cls, fields: Any) -> Any:
        """Completes an instance of an earlier release, which kept the levels only in the name."""
        if isinstance(fields, dict) and "base_set" not in fields and "set" in fields:
            base_set, levels = parsed_from_old_name(str(fields["set"]))
            return {**fields, "base_set": base_set, "levels": levels}
        return fields

    @classmethod
    def of(
        cls,
        problem: ProblemDefinition,
        set_name: str,
        slack: float | None,
        known: BestKnown | None = None,
        levels: Levels = (),
    ) -> Self:
        project, milestones = problem.project, problem.scored_project.milestones
        return cls(
            set=name_with(set_name, levels),
            base_set=set_name,
            levels=levels,
            name=project.name,
            problem_id=identity.digest(problem.text),
            activities=len(project.durations),
            critical_path=project.critical_path,
            best_known=known.best if known else None,
            lower_bound=known.lower_bound if known else None,
            slack=slack,
            milestone_count=len(milestones),
            features=features_of(project),
            uncertainty=problem.objective.uncertainty,
            activity_names=project.activity_names,
            resource_names=project.resource_names,
            milestone_names=tuple(m.name for m in milestones) if slack is None else (),
            time_unit=project.time_unit,
        )

    def named(self, project: Project) -> Project:
        """Gives a stored project back the names and the time unit that it was read with."""
        milestones = [
            replace(milestone, name=name)
            for milestone, name in zip(project.milestones, self.milestone_names, strict=False)
        ]
        return replace(
            project,
            name=self.name,
            milestones=tuple(milestones) or project.milestones,
            activity_names=self.activity_names,
            resource_names=self.resource_names,
            time_unit=self.time_unit,
        )


class Config(_Record):
    """An algorithm with its parameters and budget, under its name."""

    name: str  # Names are unique in a plan, so under `split_by` the name ends in the budget.
    unsplit_name: str | None = None  # under `split_by`, the name without the budget
    method_id: str
    algorithm: str
    params: Params
    budget: dict[str, int | float]
    revision: int = 1
    calls: dict[str, int] = {}  # the revisions of the built-in algorithms that it may call
    sources: dict[str, str] = {}  # the user's code, for the record
    method: InstanceOf[Algorithm] | None = Field(default=None, exclude=True)  # never stored
    tuned_by: str | None = None  # the id of the tuning whose winner supplies the tuned values
    untuned_name: str | None = None  # the `shown_name` of this configuration's untuned twin
    # A tuned configuration is *pending* until its tuning has a winner. Until then it has no
    # `method`, and its `method_id` is a placeholder that no row has.
    awaits_winner: bool = False
    pending: InstanceOf[Pending] | None = Field(default=None, exclude=True)  # never stored

    def completed_by(self, candidate: Candidate) -> Self:
        """Fills a pending configuration with a candidate's values.

        Raises `InputError` if the algorithm refuses the values.
        """
        assert self.pending, "a stored plan cannot be run"
        method = self.pending.family.method_for(candidate)
        method_id = identity.method_id(method.identity, method.revision, method.params, self.budget)
        fields = {"method_id": method_id, "params": method.params, "calls": method.calls}
        return self.model_copy(
            update=fields | {"method": method, "pending": None, "awaits_winner": False}
        )

    @property
    def shown_name(self) -> str:
        """The name that this configuration's rows have in the column `config`."""
        return self.unsplit_name or self.name

    @property
    def levels(self) -> Levels:
        """The budget as a level of a factor, under `split_by`. Otherwise there are no levels."""
        budget = tuple((unit, f"{amount:.15g}") for unit, amount in self.budget.items())
        return () if self.unsplit_name is None else budget

    def split_as(self, name: str) -> Self:
        """A copy for `split_by`: its rows have this name, and each budget has sets of its own."""
        split = self.model_copy(update={"unsplit_name": name})
        return split.model_copy(update={"name": name_with(name, split.levels)})

    def unsplit(self) -> Self:
        """A copy that undoes `split_as`: the budget shows neither in its name nor in its sets."""
        return self.model_copy(update={"name": self.shown_name, "unsplit_name": None})

    def renamed(self, name: str) -> Self:
        """A copy with another name. A configuration that is split by budget stays split."""
        return self.split_as(name) if self.levels else self.model_copy(update={"name": name})

    @property
    def cores(self) -> int:
        """How many cores each run of this configuration reserves."""
        return ALGORITHMS.get(self.algorithm, Algorithm).cores_for(self.params)

    @property
    def is_timed(self) -> bool:
        """Whether the budget is in seconds."""
        return "seconds" in self.budget

    @property
    def budget_in_words(self) -> str:
        return budget_in_words(self.budget)


class OwnCode(_Record):
    """What a folder keeps of a user's own objective, beside its name and each instance's data."""

    maximize: bool
    code_digest: str
    sources: dict[str, str]

    @classmethod
    def of(cls, objective: Objective, sources: dict[str, str]) -> Self | None:
        if not isinstance(objective, OwnObjective):
            return None
        return cls(maximize=objective.maximize, code_digest=objective.code_digest, sources=sources)


class Commit(_Record):
    """A git commit of the experiment's folder."""

    name: str
    has_changes: bool


class Plan(_Record):
    """All the runs of an experiment. A run's number gives its instance, configuration and seed."""

    name: str
    objective: str
    own_objective: OwnCode | None = None
    runnable_objective: InstanceOf[Objective] | None = Field(default=None, exclude=True)
    seeds: list[int]
    instances: list[Instance]
    configs: list[Config]
    baseline: str | None = None  # the `shown_name` of the configuration to test the others against
    tunings: list[Tuning] = []
    run_timeout: float | None = None
    memory_limit_mb: float | None = None
    folder: Path | None = Field(default=None, exclude=True)  # where the experiment's paths start
    is_paper: bool = False
    source: str = ""  # the experiment file's text
    warnings: list[str] = []  # the warnings from reading the experiment
    run_warnings: dict[str, list[str]] = {}  # the warnings from the runs, by `method_id`
    # The next three fields are the *set-up*: the software and hardware that computed the rows.
    versions: dict[str, str] = {}  # Several versions of one library are separated by commas.
    machines: list[Machine] = []
    commits: list[Commit] = []

    @property
    def scoring(self) -> Objective:
        """The objective as an object, without the settings that differ between instances."""
        if self.runnable_objective:
            return self.runnable_objective
        if own := self.own_objective:
            return OwnObjective(self.objective, own.maximize, own.code_digest)
        return registry.named(self.objective)

    def changed(self, **fields: Any) -> Self:
        """A copy with these fields. Unlike `model_copy`, it does not keep the cached run ids."""
        current = {name: getattr(self, name) for name in type(self).model_fields}
        return self.model_construct(**(current | fields))

    def __len__(self) -> int:
        return len(self.instances) * len(self.configs) * len(self.seeds)

    def split(self, runs: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Turns run numbers into the indices of their instances, configurations and seeds."""
        rest, seed = divmod(runs, len(self.seeds))
        instance, config = divmod(rest, len(self.configs))
        return instance, config, seed

    @cached_property
    def sizes(self) -> Ints:
        """How many activities each instance has."""
        return np.array([instance.activities for instance in self.instances])

    def includes(self, other: "Plan") -> bool:
        """Whether every run of `other` is here too, under the same names."""
        methods = {(config.name, config.method_id, config.algorithm) for config in self.configs}
        return (
            set(other.seeds) <= set(self.seeds)
            and set(other.instances) <= set(self.instances)
            and all((c.name, c.method_id, c.algorithm) in methods for c in other.configs)
        )

    @property
    def set_up(self) -> tuple[dict[str, str], list[Machine], list[Commit]]:
        return self.versions, self.machines, self.commits

    def with_set_up(
        self,
        versions: Mapping[str, str],
        machines: Sequence[Machine] = (),
        commits: Sequence[Commit] = (),
    ) -> Self:
        """A copy that also lists these versions of the libraries, machines and commits."""
        joined = dict(self.versions)
        for name, added in versions.items():
            known = joined[name].split(", ") if name in joined else []
            joined[name] = ", ".join(dict.fromkeys([*known, *added.split(", ")]))
        return self.model_copy(
            update={
                "versions": joined,
                "machines": list(dict.fromkeys([*self.machines, *machines])),
                "commits": list(dict.fromkeys([*self.commits, *commits])),
            }
        )

    def with_run_warnings(self, more: Mapping[str, Sequence[str]]) -> Self:
        """A copy with further warnings. Warnings about other plans' configurations are dropped."""
        kept = {}
        for method in (config.method_id for config in self.configs):
            messages = dict.fromkeys([*self.run_warnings.get(method, ()), *more.get(method, ())])
            if messages:
                kept[method] = list(messages)[:_MOST_RUN_WARNINGS]
        return self.model_copy(update={"run_warnings": kept})

    @property
    def all_warnings(self) -> list[str]:
        return list(dict.fromkeys(chain(self.warnings, *self.run_warnings.values())))

    @property
    def differing_budgets(self) -> dict[str, str]:
        """Each configuration's budget in words, or {} if all budgets are the same."""
        budgets = {config.name: config.budget_in_words for config in self.configs}
        return budgets if len(set(budgets.values())) > 1 else {}

    def describe(self, run: int) -> str:
        """Names a run for a message."""
        instance, config, seed = self.split(run)
        place = f"{self.instances[instance].set}/{self.instances[instance].name}"
        return f"{place}, {self.configs[config].name}, seed {self.seeds[seed]}"

    @cached_property
    def run_ids(self) -> Ids:
        """Every run's `run_id`, as bytes."""
        ids = (
            identity.run_id(instance.problem_id, config.method_id, seed)
            for instance in self.instances
            for config in self.configs
            for seed in self.seeds
        )
        return np.fromiter(ids, "S32", len(self))

    def first_of_each_id(self) -> Mask:
        """Marks the first run with each `run_id`. A plan can hold one run under several names."""
        instances = _is_first([instance.problem_id for instance in self.instances])
        configs = _is_first([config.method_id for config in self.configs])
        return np.outer(instances, configs).repeat(len(self.seeds))


def _is_first(keys: list[str]) -> Mask:
    mask = np.zeros(len(keys), bool)
    mask[np.unique(keys, return_index=True)[1]] = True
    return mask

"""The plan of an experiment: one numbered run for each instance × configuration × seed."""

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
    """The base class of the records that are stored in `experiment.json`."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Instance(_Record):
    """A named problem in a set, with the details that the report needs."""

    set: str
    base_set: str  # `set` without the suffix that shows `levels`, such as " slack=0.1"
    levels: Levels = ()
    name: str
    problem_id: str
    activities: int  # The dummy start and end activities are counted too.
    critical_path: int
    best_known: int | None = None
    lower_bound: int | None = None
    slack: float | None = None  # None unless a `MilestoneRule` generated the milestones
    milestone_count: int = 0
    features: Features | None = None  # None only in a plan written by Milesweep 0.1
    uncertainty: Uncertainty | None = None
    # The four fields below do not affect `problem_id`, so changing a name or the time unit does not
    # cause any run to be recomputed.
    activity_names: tuple[str, ...] = ()
    resource_names: tuple[str, ...] = ()
    milestone_names: tuple[str, ...] = ()
    time_unit: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_levels(cls, fields: Any) -> Any:
        """Adds `base_set` and `levels` to an instance that was saved by an earlier release.

        Those releases recorded the levels only as part of the set's name.
        """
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
        """Returns `project` with its original names and time unit, which a stored problem lacks."""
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
    """A named combination of an algorithm, its parameters and a budget."""

    # The name must be unique in a plan. Under `split_by`, the budget is appended to keep it unique.
    name: str
    unsplit_name: str | None = None  # under `split_by`, the name without the budget
    method_id: str
    algorithm: str
    params: Params
    budget: dict[str, int | float]
    revision: int = 1
    # The revision of each built-in algorithm that a user's algorithm can call.
    calls: dict[str, int] = {}
    sources: dict[str, str] = {}  # the text of the user's source files, by path
    method: InstanceOf[Algorithm] | None = Field(default=None, exclude=True)  # never stored
    tuned_by: str | None = None  # the id of the tuning whose winner supplies the tuned values
    # A tuned configuration can have an untuned twin, which runs the same algorithm with default
    # values. This is the twin's `shown_name`.
    untuned_name: str | None = None
    # A tuned configuration is *pending* until the tuning has chosen the best values. A pending
    # configuration has no `method`, and has a placeholder `method_id` that never appears in the
    # results.
    awaits_winner: bool = False
    pending: InstanceOf[Pending] | None = Field(default=None, exclude=True)  # never stored

    def completed_by(self, candidate: Candidate) -> Self:
        """Returns a runnable copy, in which the tuned parameters have the candidate's values.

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
        """The name that the results show for this configuration, in the column `config`."""
        return self.unsplit_name or self.name

    @property
    def levels(self) -> Levels:
        """The budget as a (unit, amount) pair of strings. Empty unless `split_by` is in use."""
        budget = tuple((unit, f"{amount:.15g}") for unit, amount in self.budget.items())
        return () if self.unsplit_name is None else budget

    def split_as(self, name: str) -> Self:
        """A copy for use under `split_by`, where each budget gets separate sets of results.

        The copy's `shown_name` is `name`. The copy's unique name also includes the budget.
        """
        split = self.model_copy(update={"unsplit_name": name})
        return split.model_copy(update={"name": name_with(name, split.levels)})

    def unsplit(self) -> Self:
        """A copy that undoes `split_as`. The budget is no longer added to any name."""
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
    """The stored form of a user's own objective: its code, and whether it is maximised."""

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
    # The `shown_name` of the baseline configuration. Significance tests compare every other
    # configuration with the baseline.
    baseline: str | None = None
    tunings: list[Tuning] = []
    run_timeout: float | None = None
    memory_limit_mb: float | None = None
    folder: Path | None = Field(default=None, exclude=True)  # the base for relative paths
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
        """A copy with `fields` replaced. Unlike `model_copy`, this drops the cached run ids."""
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
        """Whether this plan contains every run of `other`, under the same names."""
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
        """A copy with the given library versions, machines and commits added to the plan's own."""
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
        """A copy with the warnings in `more` added.

        A warning is dropped if its `method_id` belongs to no configuration of this plan.
        """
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
        """Describes a run by its instance, configuration and seed, for use in a message."""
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
        """Marks the first run with each `run_id`.

        An id repeats if two instances or two configurations differ only in name.
        """
        instances = _is_first([instance.problem_id for instance in self.instances])
        configs = _is_first([config.method_id for config in self.configs])
        return np.outer(instances, configs).repeat(len(self.seeds))


def _is_first(keys: list[str]) -> Mask:
    mask = np.zeros(len(keys), bool)
    mask[np.unique(keys, return_index=True)[1]] = True
    return mask

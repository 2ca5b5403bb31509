"""The plan of an experiment: one numbered run for each instance × configuration × seed."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import Field, InstanceOf

from runner.arrays import Ids, Ints, Mask
from runner.runs import identity
from runner.runs.config import Config
from runner.runs.instance import Instance
from runner.runs.machines import Machine
from runner.runs.tuning import Tuning
from solver.objectives import registry
from solver.objectives.base import Objective
from solver.objectives.own import OwnObjective
from solver.support.validation import Record

MOST_RUNS = 5_000_000
_MOST_RUN_WARNINGS = 10  # for each configuration
Numbers = TypeVar("Numbers", int, Ints)


class OwnCode(Record):
    """The stored form of a user's own objective: its code, and whether it is maximised."""

    maximize: bool
    code_digest: str
    sources: dict[str, str]

    @classmethod
    def of(cls, objective: Objective, sources: dict[str, str]) -> Self | None:
        if not isinstance(objective, OwnObjective):
            return None
        return cls(maximize=objective.maximize, code_digest=objective.code_digest, sources=sources)


class Commit(Record):
    """A git commit of the experiment's folder."""

    name: str
    has_changes: bool


class Plan(Record):
    """All the runs of an experiment. A run's number gives its instance, configuration and seed."""

    name: str
    # The next three fields are the objective's name, its stored code, and the object that can be
    # run, which is never stored. To get the objective from any plan, use `scoring`.
    objective: str
    own_objective: OwnCode | None = None
    runnable_objective: InstanceOf[Objective] | None = Field(default=None, exclude=True)
    seeds: list[int]
    instances: list[Instance]
    configs: list[Config]
    # The `shown_name` of the baseline configuration. Significance tests compare every other
    # configuration with the baseline.
    baseline: str | None = None
    tunings: list[Tuning] = Field(default=[])
    run_timeout: float | None = None
    memory_limit_mb: float | None = None
    folder: Path | None = Field(default=None, exclude=True)  # the base for relative paths
    is_paper: bool = False
    source: str = ""  # the experiment file's text
    warnings: list[str] = Field(default=[])  # the warnings from reading the experiment
    run_warnings: dict[str, list[str]] = Field(default={})  # the runs' warnings, by `method_id`
    # The next three fields are the *set-up*: the software and hardware that computed the rows.
    # Several versions of one library are separated by commas.
    versions: dict[str, str] = Field(default={})
    machines: list[Machine] = Field(default=[])
    commits: list[Commit] = Field(default=[])

    @property
    def scoring(self) -> Objective:
        """The objective as an object, without the settings that differ between instances."""
        if self.runnable_objective:
            return self.runnable_objective
        if own := self.own_objective:
            return OwnObjective(self.objective, own.maximize, own.code_digest)
        return registry.named(self.objective)

    @property
    def config_names(self) -> list[str]:
        """The configurations' names as the results show them, each once."""
        return list(dict.fromkeys(config.shown_name for config in self.configs))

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

"""What the driver asks for, and what it hears back."""

import pickle
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from runner.runs.plan import Plan

Row = dict[str, Any]


@dataclass
class Work:
    plan: Plan
    problems: dict[str, str]
    runs: Any  # the numbers of the runs to compute
    workers: int | None = None  # at most; None for one on every core

    @cached_property
    def _methods(self) -> list[bytes]:
        return [pickle.dumps(config) for config in self.plan.configs]

    def shard(self, runs: list[int]) -> list[tuple[str, bytes, int]]:
        """All that a worker needs. Pickle sends a repeated problem or method only once."""
        plan = self.plan
        return [
            (self.problems[plan.instances[i].problem_id], self._methods[c], plan.seeds[s])
            for i, c, s in map(plan.split, runs)
        ]

    def by_threads(self) -> dict[int, Any]:
        """The runs, grouped by the number of cores that each needs."""
        configs = self.plan.configs
        asked = [config.method.needs.cores for config in configs]
        threads = np.array(asked)[self.plan.split(self.runs)[1]]
        return {int(count): self.runs[threads == count] for count in np.unique(threads)}


@dataclass
class News:
    """Sent about once a second at least, so that silence means trouble."""

    workers: int = 0
    rows: dict[int, Row] = field(default_factory=dict)
    failures: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

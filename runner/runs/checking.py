"""The check of every result. It shares no code with the kernels."""

import math
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from runner.arrays import Ints
from runner.runs.identity import ProblemDefinition
from solver.model.feasibility import Feasibility, fault_in_order


class Checker:
    """Checks rows against one problem: the schedule, all that follows from it, and the budget."""

    def __init__(self, problem: ProblemDefinition) -> None:
        project = problem.project
        self._project, self._weights = project, problem.weights
        self._is_uncertain = problem.uncertainty is not None
        self._feasibility = Feasibility(project)
        # All activities, for the makespan, and then those that each milestone needs, end to end.
        groups = [range(len(project.durations)), *(project.needs if self._weights else ())]
        self._members = np.fromiter(chain.from_iterable(groups), np.int64)
        self._group_starts = np.cumsum([0, *map(len, groups[:-1])])
        self._works = self._by_group(np.add, self._feasibility.durations)[1:]
        self._deadlines = [m.deadline for m in project.milestones] if self._weights else []

    def _by_group(self, operation: np.ufunc, values: Ints) -> list[int]:
        found: list[int] = operation.reduceat(values[self._members], self._group_starts).tolist()
        return found

    def fault(self, row: Mapping[str, Any], budget: Mapping[str, float]) -> str | None:
        """What is wrong with a row, or None."""
        starts = np.array(row["starts"])
        if fault := self._feasibility.fault(starts):
            return fault
        figures = self._figures(starts + self._feasibility.durations)
        if self._is_uncertain:
            # Its value comes from a test after the search, which only `verify` repeats.
            del figures["value"]
            if fault := fault_in_order(self._project, row["order"] or ()):
                return f"its order is invalid: {fault}"
        for column, expected in figures.items():
            stored = list(row[column]) if isinstance(expected, list) else row[column]
            if stored != expected and not (column == "value" and self._close(stored, expected)):
                return f"{column} is {stored}, but the schedule gives {expected}"
        for count in ("steps", "schedules"):
            if row[count] > budget.get(count, math.inf):
                return f"{row[count]} {count} were spent of a budget of {budget[count]}"
        return None

    def _figures(self, finishes: Ints) -> dict[str, float | list[int] | list[float]]:
        """The columns that a row with these finish times must have."""
        makespan, *completions = self._by_group(np.maximum, finishes)
        protections = [
            (deadline - completion) / work
            for deadline, completion, work in zip(
                self._deadlines, completions, self._works, strict=True
            )
        ]
        weighted = zip(self._weights or (), sorted(protections), strict=True)
        return {
            "makespan": makespan,
            "deadlines": self._deadlines,
            "completions": completions,
            "protections": protections,
            "on_time": min(protections, default=0) >= 0,
            "value": sum(weight * p for weight, p in weighted) if self._weights else makespan,
        }

    def _close(self, value: object, expected: object) -> bool:
        """Whether two values of F agree. Sums may round differently, most where terms cancel."""
        if not isinstance(value, int | float) or not isinstance(expected, int | float):
            return False
        scale = sum(self._weights or ())
        return math.isclose(value, expected, rel_tol=1e-12, abs_tol=1e-12 * scale)

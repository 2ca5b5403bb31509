"""Checks every result independently, without sharing any code with the compiled searches."""

import math
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np

from runner.arrays import Ints
from solver.model.feasibility import Feasibility
from solver.objectives.problem import ProblemDefinition


class Checker:
    """Checks the results for one problem: the schedule, the derived columns, and the budget."""

    def __init__(self, problem: ProblemDefinition) -> None:
        project = problem.scored_project
        self._project, self._objective = project, problem.objective
        self._feasibility = Feasibility(project)
        # The first group has all activities, and gives the makespan. Each further group has the
        # activities that one milestone needs.
        groups = [range(len(project.durations)), *project.needs]
        self._members = np.fromiter(chain.from_iterable(groups), np.int64)
        self._group_starts = np.cumsum([0, *map(len, groups[:-1])])
        self._works = self._by_group(np.add, self._feasibility.durations)[1:]
        self._deadlines = [m.deadline for m in project.milestones]

    def _by_group(self, operation: np.ufunc, values: Ints) -> list[int]:
        totals: list[int] = operation.reduceat(values[self._members], self._group_starts).tolist()
        return totals

    def fault(self, row: Mapping[str, Any], budget: Mapping[str, float]) -> str | None:
        """Returns a message that says what is wrong with a result row, or None if it is correct."""
        starts = np.array(row["starts"])
        if fault := self._feasibility.fault(starts):
            return fault
        measures = self._measures(starts + self._feasibility.durations)
        for column, expected in measures.items():
            stored = list(row[column]) if isinstance(expected, list) else row[column]
            if stored != expected:
                return f"{column} is {stored}, but the schedule gives {expected}"
        measures |= {"starts": starts, "order": row["order"]}
        if fault := self._objective.fault_in_value(row["value"], self._project, measures):
            return fault
        for count in ("steps", "schedules"):
            if row[count] > budget.get(count, math.inf):
                return f"{row[count]} {count} were spent of a budget of {budget[count]}"
        return None

    def _measures(self, finishes: Ints) -> dict[str, Any]:
        """Computes the expected values of a row's columns from the activities' finish times."""
        makespan, *completions = self._by_group(np.maximum, finishes)
        protections = [
            (deadline - completion) / work
            for deadline, completion, work in zip(
                self._deadlines, completions, self._works, strict=True
            )
        ]
        return {
            "makespan": makespan,
            "deadlines": self._deadlines,
            "completions": completions,
            "protections": protections,
            "on_time": min(protections, default=0) >= 0,
        }

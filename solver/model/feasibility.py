"""Checks a schedule against its project.

This module shares no code with the kernels, so that a fault in the kernels cannot hide itself.
"""

import operator
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.model.project import Project

LATEST_START = 2**53


class Feasibility:
    """Checks start times against one project's precedence and capacities."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self.durations = np.array(project.durations, np.int64)
        self._capacities = np.array(project.capacities, np.int64)[:, None]
        # Each column of `_changes` is the change in resource use when one activity finishes or
        # starts. The columns for all finishes come first, followed by the columns for all starts.
        demands = (np.array(project.demands, np.int64) * (self.durations > 0)[:, None]).T
        self._changes = np.concatenate([-demands, demands], axis=1)
        counts = [len(successors) for successors in project.successors]
        self._before = np.repeat(np.arange(len(counts)), counts)
        self._after = np.fromiter(chain.from_iterable(project.successors), np.int64)

    def checked(self, starts: Any, what: str) -> Any:
        """Returns the start times as an array of integers, or raises if they are infeasible.

        `what` names the schedule in the error.
        """
        try:
            times = np.asarray(starts)
        except ValueError:
            times = np.zeros(0)
        numeric = times.dtype.kind in "iuf"
        if numeric and np.all((np.abs(times) <= LATEST_START) & (np.round(times) == times)):
            times = times.astype(np.int64)
        if fault := self.fault(times):
            raise InputError(f"{what} is infeasible (counting from 1): {fault}")
        return times

    def fault(self, starts: Any) -> str | None:
        """Says what is wrong with the start times, or returns None. Activities count from 1."""
        count = len(self.durations)
        needed = f"a schedule needs {count} whole start times, one for each activity"
        if starts.shape != (count,):
            return f"{needed}, and this has {starts.size}" if starts.ndim == 1 else needed
        if starts.dtype.kind != "i":
            return needed
        # Finish times come first, so that in a tie resources are freed before they are reused.
        finishes = starts + self.durations
        times = np.concatenate([finishes, starts])
        events = times.argsort(kind="stable")
        if times[events[0]] < 0 or starts[starts.argmax()] > LATEST_START:
            return f"start times must be between 0 and {LATEST_START:,}"
        early = finishes[self._before] > starts[self._after]
        if np.count_nonzero(early):
            before, after = self._before[early.argmax()], self._after[early.argmax()]
            before, after = map(self._project.mention_activity, (before, after))
            return f"activity {after} starts before its predecessor {before} finishes"
        over = self._changes.take(events, axis=1).cumsum(axis=1) > self._capacities
        if np.count_nonzero(over):
            event, resource = np.argwhere(over.T)[0]
            name = self._project.mention_resource(resource)
            return f"resource {name} is over its capacity at time {times[events[event]]}"
        return None


def checked_order(project: Project, order: Any) -> list[int]:
    """Returns a user's activity list as plain integers, or raises if the list is invalid.

    A valid list holds each activity once, and places each activity after its predecessors.
    """
    try:
        listed = list(map(operator.index, order))
    except TypeError:
        listed = []
    if fault := fault_in_order(project, listed):
        raise InputError(f"invalid order (counting from 0): {fault}")
    return listed


def fault_in_order(project: Project, order: Sequence[int]) -> str | None:
    """Says in words why a list is invalid, or returns None."""
    size, position = len(project.durations), dict[int, int]()
    if len(order) != size:
        return f"it must list each of the {size} activities once, as integers"
    for at, activity in enumerate(order):
        if not 0 <= activity < size:
            return f"there is no activity {activity}; they are 0 to {size - 1}"
        if position.setdefault(activity, at) != at:
            return f"activity {activity} appears twice"
    for at, activity in enumerate(order):
        for before in project.predecessors[activity]:
            if position[before] > at:
                return f"activity {activity} comes before its predecessor {before}"
    return None

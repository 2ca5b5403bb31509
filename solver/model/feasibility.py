"""Checks a schedule against its project. It shares nothing with the kernels, on purpose."""

from itertools import chain
from typing import Any

import numpy as np

from solver.model.project import Project

LATEST_START = 2**53


class Feasibility:
    def __init__(self, project: Project) -> None:
        self.durations = np.array(project.durations, np.int64)
        self._capacities = np.array(project.capacities, np.int64)
        self._working = np.flatnonzero(self.durations)
        demands = np.array(project.demands, np.int64)[self._working]
        self._changes = np.concatenate([-demands, demands])
        counts = [len(successors) for successors in project.successors]
        self._before = np.repeat(np.arange(len(counts)), counts)
        self._after = np.fromiter(chain.from_iterable(project.successors), np.int64)

    def fault(self, starts: Any) -> str | None:
        """What is wrong with the start times, or None. Activities are named from 1."""
        count = len(self.durations)
        if starts.shape != (count,) or starts.dtype.kind != "i":
            return f"a schedule needs {count} whole start times, one for each activity"
        if starts.min() < 0 or starts.max() > LATEST_START:
            return f"start times must be between 0 and {LATEST_START:,}"
        finishes = starts + self.durations
        early = finishes[self._before] > starts[self._after]
        if early.any():
            before, after = self._before[early.argmax()], self._after[early.argmax()]
            return f"activity {after + 1} starts before its predecessor {before + 1} finishes"
        # Finishes come first, so that a stable sort releases before it takes.
        times = np.concatenate([finishes[self._working], starts[self._working]])
        events = times.argsort(kind="stable")
        over = self._changes[events].cumsum(axis=0) > self._capacities
        if over.any():
            event, resource = np.argwhere(over)[0]
            return f"resource {resource + 1} is over its capacity at time {times[events[event]]}"
        return None

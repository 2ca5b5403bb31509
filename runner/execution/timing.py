"""Estimates the duration of runs. Shard sizes, the time left and `--dry-run` depend on this."""

from collections.abc import Sequence

import numpy as np

from runner.arrays import Floats, Ints
from runner.runs.jobs import Job

_PLACING_SECONDS = 1.5e-8  # the time that a built-in algorithm takes to place one activity


class RunTimes:
    """Estimates a run's duration in seconds from the run's job and the size of the project.

    A job's *pace* is the seconds that a run takes per activity. If the job's budget is in seconds,
    the pace is the seconds of a whole run instead. The pace is first guessed from the budget, and
    `record` updates it with measured times.
    """

    def __init__(self, jobs: Sequence[Job]) -> None:
        budgets = [job.budget for job in jobs]
        self._is_timed = np.array([budget.seconds is not None for budget in budgets], bool)
        self._paces = np.array([b.seconds or b.amount * _PLACING_SECONDS for b in budgets], float)
        self._measured: set[int] = set()

    def is_measured(self, job: int) -> bool:
        return job in self._measured

    def record(self, job: int, activities: float, seconds: float) -> None:
        """Updates a job's pace. The new run gets the same weight as all earlier runs together."""
        pace = seconds if self._is_timed[job] else seconds / activities
        self._paces[job] = (pace + self._paces[job]) / 2 if job in self._measured else pace
        self._measured.add(job)

    def estimate(self, jobs: Ints, activities: Ints) -> Floats:
        """The expected duration of each run in seconds, given the run's job and project size."""
        paces: Floats = self._paces[jobs]
        return np.where(self._is_timed[jobs], paces, paces * activities)

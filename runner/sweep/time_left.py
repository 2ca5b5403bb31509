"""How long a sweep will still take, judged by the runs that it has finished."""

from itertools import chain
from typing import cast

import numpy as np

from runner.arrays import Floats
from runner.execution.work import Update, Work


class TimeLeft:
    """Corrects the guessed time of each job's remaining runs by how long its finished runs took.

    Each job has its own correction. A guess from a budget in seconds is about right, while a guess
    from a budget in steps is a thousand times too low for a search in plain Python.
    """

    def __init__(self, work: Work, guesses: Floats) -> None:
        self._job_of, self._guesses, self._runs_left = work.job_of, guesses, len(work)
        self._is_timed = np.array([job.budget.seconds is not None for job in work.jobs])
        # These three arrays hold seconds, summed over the runs of each job.
        self._guessed_left = np.bincount(work.job_of, guesses, len(work.jobs))
        self._guessed_done = np.zeros(len(work.jobs))
        self._measured = np.zeros(len(work.jobs))
        self._workers = 1
        self._last_update: float | None = None
        self._worker_seconds = 0.0  # all the time that the workers have had
        self._overhead = 0.0  # the seconds that a run takes outside its search

    def record(self, update: Update, now: float) -> None:
        """Takes into account an update that arrived at this time."""
        if update.workers:
            if self._last_update is not None:
                self._worker_seconds += (now - self._last_update) * update.workers
            self._workers, self._last_update = update.workers, now
        settled = [*update.done, *update.failures]
        if not settled:
            return
        np.subtract.at(self._guessed_left, self._job_of[settled], self._guesses[settled])
        self._runs_left -= len(settled)
        # The rows of a stress test have no times, so all of its time counts as overhead.
        times = (cast(list[float], rows.get("seconds", [])) for rows in update.rows)
        jobs = self._job_of[update.done]
        np.add.at(self._measured, jobs, list(chain.from_iterable(times)) or 0.0)
        np.add.at(self._guessed_done, jobs, self._guesses[update.done])
        outside_searches = max(0.0, self._worker_seconds - self._measured.sum())
        self._overhead = outside_searches / (len(self._job_of) - self._runs_left)

    def seconds(self) -> float:
        """The wall time that the remaining runs will take on the present workers."""
        has_run = self._guessed_done > 0
        corrections = np.ones(len(has_run))
        corrections[has_run] = self._measured[has_run] / self._guessed_done[has_run]
        # A job that counts steps and has not run yet is taken to be like the others that do.
        if (known := has_run & ~self._is_timed).any():
            corrections[~has_run & ~self._is_timed] = corrections[known].mean()
        searching = max(0.0, float(corrections @ self._guessed_left))
        workers = max(1, min(self._workers, self._runs_left))
        return (searching + self._overhead * self._runs_left) / workers

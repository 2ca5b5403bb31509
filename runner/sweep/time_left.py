"""How long a sweep will still take, judged by the runs that it has finished."""

from itertools import chain
from typing import cast

import numpy as np

from runner.arrays import Floats, Ints
from runner.execution.timing import RunTimes
from runner.execution.work import Update, Work


class TimeLeft:
    """Estimates the time left. It guesses each run's duration, and corrects the guess.

    A job is the work of one configuration. Each job has its own *correction*: the measured time of
    its finished runs divided by their guessed time. One factor for all jobs would not do. A guess
    from a budget in seconds is about right, but a guess from a budget in steps is a thousand times
    too low for a search in plain Python.
    """

    def __init__(self, work: Work) -> None:
        self._work, self._times = work, RunTimes(work.jobs)
        self._runs_seen = self._runs_settled = 0
        self._is_timed = np.array([job.budget.seconds is not None for job in work.jobs])
        # `_guessed_left`, `_guessed_done` and `_measured` hold total seconds for each job.
        self._guessed_left = np.zeros(len(work.jobs))
        self._guessed_done = np.zeros(len(work.jobs))
        self._measured = np.zeros(len(work.jobs))
        self._workers = 1
        self._last_update: float | None = None
        self._worker_seconds = 0.0  # The elapsed time, summed over the workers.
        self._overhead = 0.0  # The mean seconds that a run takes outside its search.

    def record(self, update: Update, now: float) -> None:
        """Takes into account an update from the workers, which arrived at the time `now`."""
        if update.workers:
            if self._last_update is not None:
                self._worker_seconds += (now - self._last_update) * update.workers
            self._workers, self._last_update = update.workers, now
        settled = [*update.done, *update.failures]
        if not settled:
            return
        np.subtract.at(self._guessed_left, self._work.job_of[settled], self._guesses(settled))
        self._runs_settled += len(settled)
        # The rows of a stress test have no `seconds` column, so the whole time of such a test
        # counts as overhead.
        times = (cast(list[float], rows.get("seconds", [])) for rows in update.rows)
        jobs = self._work.job_of[update.done]
        np.add.at(self._measured, jobs, list(chain.from_iterable(times)) or 0.0)
        np.add.at(self._guessed_done, jobs, self._guesses(update.done))
        outside_searches = max(0.0, self._worker_seconds - self._measured.sum())
        self._overhead = outside_searches / self._runs_settled

    def seconds(self) -> float:
        """The wall time that the remaining runs will take on the present workers."""
        has_run = self._guessed_done > 0
        corrections = np.ones(len(has_run))
        corrections[has_run] = self._measured[has_run] / self._guessed_done[has_run]
        # A job is *untimed* if its budget is not in seconds. Until an untimed job has finished a
        # run, it gets the mean correction of the untimed jobs that have finished runs.
        if (known := has_run & ~self._is_timed).any():
            corrections[~has_run & ~self._is_timed] = corrections[known].mean()
        searching = max(0.0, float(corrections @ self._guesses_by_job()))
        runs_left = self._work.most_runs - self._runs_settled
        return (searching + self._overhead * runs_left) / max(1, min(self._workers, runs_left))

    def _guesses(self, runs: list[int] | Ints) -> Floats:
        return self._times.estimate(self._work.job_of[runs], self._work.activities(runs))

    def _guesses_by_job(self) -> Floats:
        """The guessed seconds of each job's remaining runs, including those in `work.to_come`."""
        work, count = self._work, len(self._work.jobs)
        new, self._runs_seen = np.arange(self._runs_seen, len(work)), len(work)
        self._guessed_left += np.bincount(work.job_of[new], self._guesses(new), count)
        jobs, to_come = np.array(list(work.to_come), int), np.zeros(count)
        to_come[jobs] = self._times.estimate(jobs, np.full(len(jobs), work.sizes.mean()))
        to_come[jobs] *= list(work.to_come.values())
        return self._guessed_left + to_come

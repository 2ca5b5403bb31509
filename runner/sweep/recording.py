"""What a running sweep writes into its folder besides the rows."""

import time

import numpy as np

from runner.arrays import Ints
from runner.errors import Failure
from runner.execution.work import Update
from runner.experiment.commit import commit_of
from runner.runs.plan import Plan
from runner.store.folder import Folder
from runner.store.writer import FLUSH_SECONDS


class Recorder:
    """Saves the runs' failures and warnings, and the machines and versions used, in the folder."""

    def __init__(self, plan: Plan, runs: Ints, folder: Folder) -> None:
        self.plan, self.folder, self.runs = plan, folder, runs
        self.config_of_job = np.unique(plan.split(runs)[1])
        self._failures: dict[str, Failure] = {}
        self._saved, self._next_save = 0, 0.0
        commit = commit_of(plan.folder) if plan.folder else None
        self._commits = [commit] if commit else []

    def describe(self, run: int) -> str:
        return self.plan.describe(self.runs[run])

    def remark(self) -> str:
        """A text to show beside the progress."""
        return ""

    def listen(self, update: Update) -> None:
        for versions, machine in update.set_ups:
            old, self.plan = self.plan, self.plan.with_set_up(versions, [machine], self._commits)
            if self.plan.set_up != old.set_up:
                self.folder.store_plan(self.plan)
        for job, message in update.job_warnings:
            method = self.plan.configs[self.config_of_job[job]].method_id
            if message not in self.plan.run_warnings.get(method, ()):
                before, self.plan = self.plan, self.plan.with_run_warnings({method: [message]})
                if self.plan.run_warnings != before.run_warnings:
                    self.folder.store_plan(self.plan)
        for run, failure in update.failures.items():
            self._failures[self.plan.run_ids[self.runs[run]].decode()] = failure
        if time.monotonic() >= self._next_save:
            self.save_failures()

    def save_failures(self) -> None:
        if len(self._failures) > self._saved:
            self.folder.store_failures(self._failures)
            self._saved = len(self._failures)
            # Each save rewrites the whole file, so saves become rarer as the failures grow.
            self._next_save = time.monotonic() + FLUSH_SECONDS * self._saved / 10_000

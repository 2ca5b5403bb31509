"""Feeds a plan's runs to one pool of workers: first those for tuning, then the comparison.

The *comparison* is the main part of the experiment: every configuration on every instance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from runner.arrays import Ints
from runner.display.escaping import plural
from runner.display.terminal import say
from runner.errors import Failure
from runner.execution.work import FurtherRuns, Update
from runner.runs.candidate_job import CandidateJob
from runner.runs.plan import Plan
from runner.runs.tuning import in_words
from runner.store import journal
from runner.store.folder import Folder
from runner.store.views import View
from runner.sweep.order import in_fair_order
from runner.sweep.recording import Recorder
from runner.sweep.redoing import Redo
from runner.sweep.tuning import Outcome, Tournaments, Trial, config_of
from runner.sweep.work_of_plan import job_for, work_for
from solver.support.tracebacks import headline


class Feeder(Recorder):
    """A recorder that adds runs to its `work` as results arrive.

    In `work.jobs` and `work.problems`, the comparison's entries come before the tunings' entries.
    Run numbers go the other way round: all tuning runs come before the comparison's runs.
    """

    def __init__(
        self,
        plan: Plan,
        problems: dict[str, str],
        missing: Ints,
        folder: Folder,
        tournaments: Tournaments,
        redo: Redo,
        workers: int | None,
    ) -> None:
        """`missing` lists the comparison's runs that might need to be computed."""
        super().__init__(plan, missing, folder)
        self._tournaments, self._redo = tournaments, redo
        self._trials: list[Trial] = []
        self._is_comparing = False
        self._rounds_seen = {each.tuning.id: len(each.log.rounds) for each in tournaments.all}
        self._running = [each for each in tournaments.all if not each.is_over]
        self._remark = ""
        comparison = work_for(plan, problems, missing, workers)
        # `self.work` starts empty, and the comparison's runs are added after tuning. Until then,
        # this maps each job of the comparison to its number of runs.
        self._to_compare = dict(enumerate(np.bincount(comparison.job_of).tolist()))
        tunings = [each.tuning for each in self._running]
        sizes = {i.problem_id: i.activities for tuning in tunings for i in tuning.instances}
        self._job_of = {t.id: job for job, t in enumerate(tunings, start=len(comparison.jobs))}
        self._problem_of = {key: at for at, key in enumerate(sizes, start=len(comparison.problems))}
        self.work = replace(
            comparison,
            jobs=[*comparison.jobs, *(job_for(plan, config_of(tuning)) for tuning in tunings)],
            problems=[*comparison.problems, *(problems[problem_id] for problem_id in sizes)],
            sizes=np.array([*comparison.sizes, *sizes.values()]),
            job_of=comparison.job_of[:0],
            problem_of=comparison.problem_of[:0],
            argument_of=np.empty(0, object),
        )

    def describe(self, run: int) -> str:
        if run >= len(self._trials):
            return super().describe(run - len(self._trials))
        tuning, candidate, instance, seed, _ = self._trials[run]
        place = f"{instance.set}/{instance.name}"
        return f"{place}, tuning {tuning.name} with {in_words(candidate)}, seed {seed}"

    def remark(self) -> str:
        return self._remark

    def listen(self, update: Update) -> None:
        # The base class records only the comparison, so the tunings' runs and jobs are left out.
        first, jobs = len(self._trials), len(self._to_compare)
        failures = {run - first: why for run, why in update.failures.items() if run >= first}
        warnings = [(job, message) for job, message in update.job_warnings if job < jobs]
        super().listen(replace(update, failures=failures, job_warnings=warnings))
        if not self._is_comparing and (update.rows or update.failures):
            self._tournaments.outcomes.update(self._outcomes(update))
            self.feed(self._tournaments.advance())

    def _outcomes(self, update: Update) -> Iterator[tuple[str, Outcome]]:
        for rows in cast(list[dict[str, list[Any]]], update.rows):
            yield from zip(
                rows["run_id"], map(Outcome, rows["value"], rows["on_time"]), strict=True
            )
        for run, failure in update.failures.items():
            yield self._trials[run].run_id, Outcome(failure=headline(failure.reason))

    def feed(self, trials: Sequence[Trial]) -> None:
        """Adds `trials` to the work. If all tunings are over, adds the comparison instead."""
        self._note_progress()
        if not self._running:
            self._add_comparison()
            return
        self._trials += trials
        to_tune = {self._job_of[each.tuning.id]: each.runs_unproposed for each in self._running}
        further = FurtherRuns(
            job_of=np.array([self._job_of[trial.tuning.id] for trial in trials], np.int64),
            problem_of=np.array(
                [self._problem_of[t.instance.problem_id] for t in trials], np.int64
            ),
            argument_of=np.fromiter(((trial.candidate, trial.seed) for trial in trials), object),
            to_come=self._to_compare | to_tune,
        )
        self.work.add(further)

    def _note_progress(self) -> None:
        for each in self._running:
            name, log = each.tuning.name, each.log
            if each.is_over and log.winner is not None:
                say(f"Tuned {name} in {plural(each.tuning.runs, 'run')}: {in_words(log.winner)}")
            elif len(log.rounds) > self._rounds_seen[each.tuning.id] and log.favourite is not None:
                self._rounds_seen[each.tuning.id] = len(log.rounds)
                self._remark = f"the favourite of {name} is {in_words(log.favourite)}"
        self._running = [each for each in self._running if not each.is_over]

    def _add_comparison(self) -> None:
        """Puts the tuned values into the plan, and adds the plan's missing runs to the work."""
        self._is_comparing, self._remark = True, ""
        self.plan = plan = self._tournaments.with_winners(self.plan)
        self.folder.store_plan(plan)
        with journal.snapshot(self.folder.journal) as stored:
            runs = self._redo.runs_to_compute(View(self.folder, plan, stored))
        for index, config in enumerate(plan.configs):
            if config.pending:  # Without a usable winner, all the configuration's runs fail.
                self.runs = np.flatnonzero(plan.split(np.arange(len(plan)))[1] == index)
                failure = Failure(self._tournaments.why_pending(config))
                super().listen(Update(failures=dict.fromkeys(range(len(self.runs)), failure)))
                runs = np.setdiff1d(runs, self.runs)
        self.runs = in_fair_order(plan, runs[np.isin(plan.split(runs)[1], self.config_of_job)])
        instances, configs, seeds = plan.split(self.runs)
        jobs = np.searchsorted(self.config_of_job, configs)
        arguments = np.empty((len(self.config_of_job), len(plan.seeds)), object)
        for job, config in enumerate(plan.configs[index] for index in self.config_of_job):
            takes_candidates = isinstance(self.work.jobs[job], CandidateJob)
            winner = self._tournaments.winner_for(config) if takes_candidates else None
            for at, seed in enumerate(plan.seeds):
                arguments[job, at] = (winner, seed) if takes_candidates else seed
        self.work.add(FurtherRuns(jobs, instances, arguments[jobs, seeds], {}))

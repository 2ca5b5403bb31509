"""One sweep from end to end: plan, drop what is stored, compute the rest, write the outputs."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from runner.arrays import Ints
from runner.display.escaping import plural
from runner.display.library_logs import quiet_libraries
from runner.display.terminal import say
from runner.errors import SweepError
from runner.execution.work import Update, Work
from runner.experiment.commit import commit_of
from runner.experiment.file import Given
from runner.experiment.resolve import resolve
from runner.report.text.status import describe_failures
from runner.runs.jobs import SearchJob
from runner.runs.plan import Config, Plan
from runner.store import history, journal
from runner.store.folder import Folder
from runner.store.views import View, load
from runner.store.writer import FLUSH_SECONDS, JournalWriter
from runner.sweep import computing, edits, outputs
from runner.sweep.order import in_fair_order
from runner.sweep.redoing import NO_REDO, Redo, describe_failed_redos
from runner.sweep.signals import stopping_on_signals
from solver.errors import InputError, collected_warnings, warn

PathLike = str | os.PathLike[str]
_QUICK_TO_WRITE = 100_000  # rows


@dataclass(frozen=True)
class Sweep:
    """How a sweep ended."""

    folder: Path
    failures: str  # empty if there were none


def run(
    experiment: Given,
    out: PathLike | None = None,
    data: PathLike | None = None,
    workers: int | None = None,
    address: str | None = None,
    report: bool = True,
) -> pd.DataFrame:
    """Computes the runs that `out` lacks, and returns one row for each finished run.

    `experiment` is a TOML file, a bundled name, or a dictionary with a file's keys. `out` defaults
    to `results/<name>`. Failed runs have no row, and give a warning. With `report=False` the
    tables are written, but no page and no figures.
    """
    done = sweep(experiment, out, data, workers, address, report=report)
    if done.failures:
        warn(done.failures)
    return load(done.folder)


def planned(
    experiment: Given, out: PathLike | None, data: PathLike | None
) -> tuple[Plan, dict[str, str], Folder]:
    """Resolves an experiment. Returns its plan, its problems by id, and its results folder."""
    if data is not None and not os.path.isdir(data):
        raise InputError(f"--data {data}: there is no such folder; name the one that holds PSPLIB")
    plan, problems = resolve(experiment, None if data is None else Path(data))
    return plan, problems, Folder(Path("results", plan.name) if out is None else out)


def sweep(
    experiment: Given,
    out: PathLike | None,
    data: PathLike | None,
    workers: int | None,
    address: str | None,
    show: Callable[[str], object] = lambda _: None,
    redo: Redo = NO_REDO,
    report: bool = True,
) -> Sweep:
    """Does the work of `run`. `show` gets the comparison as text."""
    computing.check_options(workers, address)
    with stopping_on_signals(), quiet_libraries():
        plan, problems, folder = planned(experiment, out, data)
        with folder.driving():
            with journal.snapshot(folder.journal) as stored:
                for part in stored.damaged:
                    folder.set_aside(part)
                earlier = folder.earlier_plan()
                if earlier and stored.parts:
                    plan = plan.with_set_up(*earlier.set_up)
                plan = plan.with_run_warnings(earlier.run_warnings if earlier else {})
                for message in plan.all_warnings[len(plan.warnings) :]:
                    warn(message)
                view = View(folder, plan, stored)
                missing = redo.runs_to_compute(view)
                say(f"{plan.name}: {plural(len(plan), 'run')}, {len(missing):,} to compute")
                for reason in edits.reasons_to_recompute(plan, earlier, missing):
                    say(reason)
                history.keep_replaced(folder, earlier, plan, stored)
                redo.record(view)
                outputs.remove_if_superseded(folder, plan, earlier)
                folder.store(plan, problems)
                if not len(missing) and (text := outputs.text_if_current(view)):
                    show(text)
                    return Sweep(folder.path, "")
                outputs.mark_page_outdated(folder)
                writer = JournalWriter(folder.journal, stored, view.earliest_finish(missing))
            if len(missing):
                missing = in_fair_order(plan, missing)
                work = work_for(plan, problems, missing, workers)
                plan = _compute(work, _Recorder(plan, missing, folder), writer, address)
            with journal.snapshot(folder.journal) as stored:
                view = View(folder, plan, stored)
                if view.missing:
                    raise SweepError(
                        f"part of {folder.journal} was damaged or removed during the sweep; "
                        f"run the same command again to redo {plural(view.missing, 'run')}"
                    )
                if report:
                    outputs.write_all(view, show)
                else:
                    outputs.write_only_tables(view)
                for line in edits.comparisons(view, missing):
                    say(line)
                failures = [describe_failures(view), describe_failed_redos(view, missing)]
                return Sweep(folder.path, "\n".join(filter(None, failures)))


def job_for(plan: Plan, config: Config) -> SearchJob:
    return SearchJob(config, plan.scoring, plan.memory_limit_mb)


def work_for(plan: Plan, problems: dict[str, str], runs: Ints, workers: int | None) -> Work:
    """The work that computes these runs of the plan."""
    instances, configs, seeds = plan.split(runs)
    used, jobs = np.unique(configs, return_inverse=True)
    return Work(
        jobs=[job_for(plan, plan.configs[config]) for config in used],
        problems=[problems[instance.problem_id] for instance in plan.instances],
        sizes=plan.sizes,
        job_of=jobs,
        problem_of=instances,
        argument_of=np.array(plan.seeds, np.int64)[seeds],
        run_timeout=plan.run_timeout,
        workers=workers,
    )


class _Recorder:
    """Records in the folder why runs failed, what they warned of, and the set-up that ran them."""

    def __init__(self, plan: Plan, runs: Ints, folder: Folder) -> None:
        self.plan, self.folder, self._runs = plan, folder, runs
        self._config_of_job = np.unique(plan.split(runs)[1])
        self._failures: dict[str, str] = {}
        self._saved, self._next_save = 0, 0.0
        commit = commit_of(plan.folder) if plan.folder else None
        self._commits = [commit] if commit else []

    def describe(self, run: int) -> str:
        return self.plan.describe(self._runs[run])

    def listen(self, update: Update) -> None:
        for versions, machine in update.set_ups:
            old, self.plan = self.plan, self.plan.with_set_up(versions, [machine], self._commits)
            if self.plan.set_up != old.set_up:
                self.folder.store_plan(self.plan)
        for job, message in update.job_warnings:
            method = self.plan.configs[self._config_of_job[job]].method_id
            if message not in self.plan.run_warnings.get(method, ()):
                before, self.plan = self.plan, self.plan.with_run_warnings({method: [message]})
                if self.plan.run_warnings != before.run_warnings:
                    self.folder.store_plan(self.plan)
        for run, failure in update.failures.items():
            self._failures[self.plan.run_ids[self._runs[run]].decode()] = str(failure)
        if time.monotonic() >= self._next_save:
            self.save_failures()

    def save_failures(self) -> None:
        if len(self._failures) > self._saved:
            self.folder.store_failures(self._failures)
            self._saved = len(self._failures)
            # The file is written whole, so a long one is written less often.
            self._next_save = time.monotonic() + FLUSH_SECONDS * self._saved / 10_000


def _compute(work: Work, recorder: _Recorder, writer: JournalWriter, address: str | None) -> Plan:
    """Computes the missing runs, and returns the plan with the set-up that did so."""
    folder = recorder.folder
    folder.store_failures({})
    try:
        said = recorder.plan.all_warnings
        computing.compute(work, address, writer, recorder.describe, recorder.listen, said)
    except KeyboardInterrupt:
        with journal.snapshot(folder.journal) as stored:
            view = View(folder, recorder.plan, stored)
            if len(view.done) <= _QUICK_TO_WRITE:
                with collected_warnings():  # that instances lack runs is no news here
                    outputs.write_tables(view)
        say(f"{len(view.done):,} of {plural(len(view.plan), 'run')} are saved in {folder.path}.")
        raise
    finally:
        recorder.save_failures()
    return recorder.plan

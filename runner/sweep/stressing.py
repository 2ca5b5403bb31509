"""The stress test of every run in a results folder."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.display.escaping import plural
from runner.display.terminal import say
from runner.execution.work import Work
from runner.runs import schema
from runner.runs.jobs import StressJob
from runner.store import atomic, journal, stress_tables
from runner.store.folder import Folder
from runner.store.views import View, opened
from runner.store.writer import JournalWriter
from runner.sweep import computing, outputs
from runner.sweep.driver import PathLike
from runner.sweep.signals import stopping_on_signals
from solver.errors import InputError, warn
from solver.model.uncertainty import StressOptions
from solver.support.validation import validated


@dataclass(frozen=True)
class StressRun:
    """The result of a stress test: a row for each tested run, and a message about failures."""

    frame: pd.DataFrame
    failures: str  # A message on the failures, or "" if there were none.


def stress(
    folder: PathLike,
    durations: str = "high",
    policy: str = "in-order",
    scenarios: int = 1000,
    seed: int = 0,
    workers: int | None = None,
    address: str | None = None,
) -> pd.DataFrame:
    """Puts every run's schedule through `solver.stress`, and returns a row for each run.

    A schedule is skipped if the folder already holds its result for the same options.
    """
    given = {"durations": durations, "policy": policy, "scenarios": scenarios, "seed": seed}
    tested = stress_folder(folder, validated(StressOptions, given), workers, address)
    if tested.failures:
        warn(tested.failures)
    return tested.frame


def stress_folder(
    path: PathLike, options: StressOptions, workers: int | None, address: str | None
) -> StressRun:
    """Does the work of `stress`, and adds the outcome to the folder's report."""
    computing.check_options(workers, address)
    folder = Folder(path)
    folder.plan()  # This refuses a path that is not a results folder, before anything is written.
    with stopping_on_signals(), folder.driving(), opened(path) as view:
        if not len(view.done):
            raise InputError(f"{path} has no finished run to test; run its experiment first")
        failures = _compute(view, options, workers, address)
        outputs.write_all(view)
        table = stress_tables.tested(view, options).table
    if untested := len(view.done) - len(table):
        failures.append(
            f"{plural(untested, 'run')} could not be tested; the same command tries again."
        )
    return StressRun(table.to_pandas(), "\n".join(failures))


def _compute(
    view: View,
    options: StressOptions,
    workers: int | None,
    address: str | None,
) -> list[str]:
    """Tests each schedule that has no stored result yet. Returns the first failure, if any."""
    plan, path = view.plan, stress_tables.journal_of(view.folder, options)
    with atomic.saving(path):
        path.mkdir(parents=True, exist_ok=True)
    with journal.snapshot(path, schema.STRESS_JOURNAL) as stored:
        for part in stored.damaged:
            view.folder.set_aside(part)
        ids, firsts = np.unique(view.schedule_ids, return_index=True)
        runs = view.done[np.sort(firsts[stored.find(ids) < 0])]
        writer = JournalWriter(path, stored)
    say(
        f"{options}: {plural(len(view.done), 'run')} with "
        f"{len(ids):,} different schedules, {len(runs):,} to test"
    )
    if not len(runs):
        return []
    problems = view.folder.problems_of(plan)
    work = Work(
        jobs=[StressJob(options)],
        problems=[problems[instance.problem_id] for instance in plan.instances],
        sizes=plan.sizes,
        job_of=np.zeros(len(runs), np.int64),
        problem_of=plan.split(runs)[0],
        argument_of=np.fromiter(view.schedules(runs), object),
        workers=workers,
    )
    failures = computing.compute(work, address, writer, lambda run: plan.describe(runs[run]))
    return [f"{plan.describe(runs[run])}: {reason}" for run, reason in list(failures.items())[:1]]

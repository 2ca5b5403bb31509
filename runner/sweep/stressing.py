"""The stress test of every run in a results folder."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from runner.arrays import Ids, Ints
from runner.display.escaping import plural
from runner.display.terminal import say
from runner.execution.work import Work
from runner.runs import identity, schema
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
from solver.validation import validated

_KEYS = ["run_id", "set", "instance", "config", "seed"]


@dataclass(frozen=True)
class StressRun:
    """How a stress test ended: a row for each tested run, and its failures."""

    frame: pd.DataFrame
    failures: str  # empty if there were none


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

    Schedules that the folder has already tested in this way are not tested again.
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
    folder.plan()  # refuses any other folder before something is written to it
    with stopping_on_signals(), folder.driving(), opened(path) as view:
        if not len(view.done):
            raise InputError(f"{path} has no finished run to test; run its experiment first")
        ids, schedules = _schedules(view)
        failures = _compute(view, options, ids, schedules, workers, address)
        with journal.snapshot(
            stress_tables.journal_of(folder, options), schema.STRESS_JOURNAL
        ) as stored:
            rows = stored.find(ids)
            measures = stored.take(rows[rows >= 0], list(schema.MEASURES))
        table = pa.concat_tables(view.chunks(_KEYS, view.done[rows >= 0]))
        for name in schema.MEASURES:
            table = table.append_column(name, measures[name])
        stress_tables.write(folder, options, table)
        outputs.write_all(view)
    if untested := len(ids) - len(table):
        failures.append(
            f"{plural(untested, 'run')} could not be tested; the same command tries again."
        )
    return StressRun(table.to_pandas(), "\n".join(failures))


def _schedules(view: View) -> tuple[Ids, dict[str, tuple[int, Ints]]]:
    """Returns each finished run's schedule id; and by id, the first such run and its starts."""
    runs, ids, schedules = iter(view.done.tolist()), [], dict[str, tuple[int, Ints]]()
    for chunk in view.chunks(["starts"]):
        for starts, run in zip(chunk["starts"].to_numpy(), runs, strict=False):
            instance = view.plan.instances[view.plan.split(run)[0]]
            ids.append(identity.schedule_id(instance.problem_id, starts))
            schedules.setdefault(ids[-1], (run, starts))
    return np.array(ids, "S32"), schedules


def _compute(
    view: View,
    options: StressOptions,
    ids: Ids,
    schedules: dict[str, tuple[int, Ints]],
    workers: int | None,
    address: str | None,
) -> list[str]:
    """Tests the schedules that the stress journal lacks. Returns the first failure, if any."""
    plan, path = view.plan, stress_tables.journal_of(view.folder, options)
    with atomic.saving(path):
        path.mkdir(parents=True, exist_ok=True)
    with journal.snapshot(path, schema.STRESS_JOURNAL) as stored:
        for part in stored.damaged:
            view.folder.set_aside(part)
        found = stored.find(np.array(list(schedules), "S32"))
        missing = [entry for entry, row in zip(schedules.values(), found, strict=True) if row < 0]
        writer = JournalWriter(path, stored)
    say(
        f"{options}: {plural(len(ids), 'run')} with "
        f"{len(schedules):,} different schedules, {len(missing):,} to test"
    )
    if not missing:
        return []
    runs, problems = np.array([run for run, _ in missing]), view.folder.problems_of(plan)
    work = Work(
        jobs=[StressJob(options)],
        problems=[problems[instance.problem_id] for instance in plan.instances],
        sizes=plan.sizes,
        job_of=np.zeros(len(runs), np.int64),
        problem_of=plan.split(runs)[0],
        argument_of=np.fromiter((starts for _, starts in missing), object),
        workers=workers,
    )
    failures: dict[int, str] = {}
    computing.compute(
        work,
        address,
        writer,
        lambda run: plan.describe(runs[run]),
        lambda update: failures.update(update.failures),
    )
    return [f"{plan.describe(runs[run])}: {reason}" for run, reason in list(failures.items())[:1]]

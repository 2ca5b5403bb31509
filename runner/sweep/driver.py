"""One sweep from end to end: plan, drop what is stored, compute the rest, write the outputs."""

import os
import warnings
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from runner.display.escaping import plural
from runner.display.terminal import SweepProgress, say
from runner.errors import SweepError
from runner.execution import cluster, environment, in_process, worker
from runner.execution.work import Work
from runner.experiment.file import Given
from runner.experiment.resolve import resolve
from runner.report.status import describe_failures
from runner.store import journal
from runner.store.folder import Folder
from runner.store.views import View, load
from runner.store.writer import JournalWriter
from runner.sweep import outputs
from runner.sweep.collector import Collector
from runner.sweep.signals import stopping_on_signals
from runner.versions import versions
from solver.errors import InputError, MilesweepWarning

PathLike = str | os.PathLike[str]
_QUICK_TO_WRITE = 100_000  # rows


@dataclass(frozen=True)
class Sweep:
    folder: Path
    comparison: str
    failures: str  # empty if there were none


def run(
    experiment: Given,
    out: PathLike | None = None,
    data: PathLike | None = None,
    workers: int | None = None,
    address: str | None = None,
) -> pd.DataFrame:
    """Computes the runs that `out` lacks, and returns one row for each finished run.

    `experiment` is a TOML file or a bundled name, and `out` defaults to `results/<name>`.
    Failed runs have no row, and give a warning.
    """
    done = sweep(experiment, out, data, workers, address)
    if done.failures:
        warnings.warn(done.failures, MilesweepWarning, stacklevel=2)
    return load(done.folder)


def sweep(
    experiment: Given,
    out: PathLike | None,
    data: PathLike | None,
    workers: int | None,
    address: str | None,
) -> Sweep:
    _check_options(data, workers, address)
    with stopping_on_signals():
        plan, problems = resolve(experiment, None if data is None else Path(data))
        folder = Folder(Path("results", plan.name) if out is None else out)
        with folder.driving():
            with journal.snapshot(folder.journal) as stored:
                for part in stored.damaged:
                    folder.set_aside(part)
                view = View(folder, plan, stored)
                missing = np.flatnonzero((view.rows < 0) & plan.first_of_each_id())
                say(f"{plan.name}: {plural(len(plan), 'run')}, {len(missing):,} to compute")
                earlier = folder.earlier_plan()
                outputs.remove_if_superseded(folder, plan, earlier)
                view.plan = plan = plan.with_versions(
                    earlier.versions if earlier and stored.parts else {}
                )
                folder.store(plan, problems)
                if not len(missing) and (text := outputs.text_if_current(view)):
                    return Sweep(folder.path, text, "")
                writer = JournalWriter(folder.journal, stored)
            if len(missing):
                plan = plan.with_versions(versions())
                folder.store_plan(plan)
                _compute(Work(plan, problems, missing, workers), folder, writer, address)
            with journal.snapshot(folder.journal) as stored:
                view = View(folder, plan, stored)
                if view.missing:
                    raise SweepError(
                        f"part of {folder.journal} was damaged or removed during the sweep; "
                        f"run the same command again to redo {plural(view.missing, 'run')}"
                    )
                return Sweep(folder.path, outputs.write_all(view), describe_failures(view))


def _check_options(data: PathLike | None, workers: int | None, address: str | None) -> None:
    if data is not None and not os.path.isdir(data):
        raise InputError(f"--data {data}: there is no such folder; name the one that holds PSPLIB")
    if workers is not None and (not isinstance(workers, int | np.integer) or workers < 0):
        raise InputError(f"--workers {workers}: give a whole number, or 0 to run without Ray")
    if workers == 0 and address:
        raise InputError("--workers 0 runs without Ray, so it cannot use --address; drop one")
    environment.patience()


def _compute(work: Work, folder: Folder, writer: JournalWriter, address: str | None) -> None:
    plan = work.plan
    updates = in_process.execute(work) if work.workers == 0 else cluster.execute(work, address)
    worker.warm_up()  # here, where the notice can be seen, and once for all local actors
    folder.store_failures({})
    sizes = np.array([instance.activities for instance in plan.instances])
    weight = int(sizes[plan.split(work.runs)[0]].sum())
    try:
        # The journal closes before Ray does: saving comes first.
        with closing(updates), writer, SweepProgress(len(work.runs), weight) as progress:
            collector = Collector(work, folder, writer, progress)
            try:
                for news in updates:
                    collector.take(news)
            finally:
                collector.save_failures()
    except KeyboardInterrupt:
        with journal.snapshot(folder.journal) as stored:
            view = View(folder, plan, stored)
            if len(view.done) <= _QUICK_TO_WRITE:
                outputs.write_runs(view)
        say(f"{len(view.done):,} of {plural(len(plan), 'run')} are saved in {folder.path}.")
        raise

"""Runs a sweep: plans the runs, computes those that are not stored yet, and writes the outputs."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from runner.display.escaping import plural
from runner.display.library_logs import quiet_libraries
from runner.display.terminal import say
from runner.errors import SweepError
from runner.execution.work import Work
from runner.experiment.file import Given
from runner.experiment.resolve import resolve
from runner.report.text.status import describe_failures
from runner.runs.plan import Plan
from runner.store import history, journal
from runner.store.folder import Folder
from runner.store.views import View, load
from runner.store.writer import JournalWriter
from runner.sweep import computing, edits, outputs
from runner.sweep.feeding import Feeder
from runner.sweep.order import in_fair_order
from runner.sweep.recording import Recorder
from runner.sweep.redoing import NO_REDO, Redo, describe_failed_redos
from runner.sweep.signals import stopping_on_signals
from runner.sweep.tuning import Tournaments
from runner.sweep.work_of_plan import work_for
from solver.errors import InputError, collected_warnings, warn

PathLike = str | os.PathLike[str]
# An interrupted sweep still writes its tables if it has at most this many rows.
_QUICK_TO_WRITE = 100_000


@dataclass(frozen=True)
class Sweep:
    """How a sweep ended."""

    folder: Path
    failures: str  # a description of the failed runs, or "" if none failed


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
    """Implements `run`. `show` is called with the text of the comparison report."""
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
                tournaments = Tournaments(plan, folder, stored)
                trials = tournaments.advance()
                plan = tournaments.with_winners(plan)
                plan = plan.with_run_warnings(earlier.run_warnings if earlier else {})
                for message in plan.all_warnings[len(plan.warnings) :]:
                    warn(message)
                view = View(folder, plan, stored)
                missing = redo.runs_to_compute(view)
                say(f"{plan.name}: {plural(len(plan), 'run')}, {len(missing):,} to compute")
                reasons = edits.reasons_to_recompute(plan, earlier, missing)
                for line in [*tournaments.describe(earlier), *reasons]:
                    say(line)
                history.keep_replaced(folder, earlier, plan, stored)
                redo.record(view)
                outputs.remove_if_superseded(folder, plan, earlier)
                folder.store(plan, problems)
                if not len(missing) and not trials and (text := outputs.text_if_current(view)):
                    show(text)
                    return Sweep(folder.path, "")
                outputs.mark_page_outdated(folder)
                writer = JournalWriter(folder.journal, stored, view.earliest_finish(missing))
            if trials or len(missing):
                folder.store_failures({})
            if trials or any(config.pending for config in plan.configs):
                feeder = Feeder(plan, problems, missing, folder, tournaments, redo, workers)
                feeder.feed(trials)
                plan, missing = _compute(feeder.work, feeder, writer, address), feeder.runs
            elif len(missing):
                missing = in_fair_order(plan, missing)
                work = work_for(plan, problems, missing, workers)
                plan = _compute(work, Recorder(plan, missing, folder), writer, address)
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


def _compute(work: Work, recorder: Recorder, writer: JournalWriter, address: str | None) -> Plan:
    """Computes the missing runs. Returns the plan, which now lists the machines and versions."""
    folder = recorder.folder
    try:
        shown = recorder.plan.all_warnings
        if len(work):
            computing.compute(
                work, address, writer, recorder.describe, recorder.listen, shown, recorder.remark
            )
    except KeyboardInterrupt:
        with journal.snapshot(folder.journal) as stored:
            view = View(folder, recorder.plan, stored)
            if len(view.done) <= _QUICK_TO_WRITE:
                # After an interruption, a warning about missing runs is needless.
                with collected_warnings():
                    outputs.write_tables(view)
        say(f"{len(view.done):,} of {plural(len(view.plan), 'run')} are saved in {folder.path}.")
        if recorder.plan.tunings:
            say("So is every finished tuning run.")
        raise
    finally:
        recorder.save_failures()
    return recorder.plan

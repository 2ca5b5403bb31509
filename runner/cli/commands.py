"""The command line. Each command imports what it needs, so that `--help` is instant."""

import atexit
import gc
import warnings
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from runner.cli.process import BAD_INPUT, FAILED, finish, resumable, say
from runner.display.escaping import plural, printable_lines
from runner.experiment.bundled import bundled

app = typer.Typer(
    help="Compare project-scheduling heuristics, on one machine or many.",
    epilog=f"Bundled experiments: {', '.join(bundled())}.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
_FAULTS_SHOWN = 20
DISTRIBUTIONS = "low, medium, high, u1, u2, exp, b1 or b2."
POLICIES = "in-order, railway or greedy."
ResultsFolder = Annotated[Path, Argument(metavar="DIR", help="A results folder.")]

Workers = Annotated[int | None, Option(help="Default: one a core. 0: without Ray.")]
Address = Annotated[str | None, Option(help="An existing Ray cluster, as HOST:PORT.")]
GanttFile = Annotated[Path | None, Option(metavar="FILE", help="Draw to a .png, .svg or .pdf.")]
CsvFile = Annotated[Path | None, Option(metavar="FILE", help="Write the schedule as a table.")]


class Format(StrEnum):
    """The choices of `report --format`."""

    text = "text"
    markdown = "markdown"
    csv = "csv"
    latex = "latex"
    html = "html"


def _print_version(asked: bool) -> None:
    if asked:
        from runner.versions import version

        print(f"milesweep {version()}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    experiment: Annotated[str, Argument(help="A TOML file, or a bundled name such as quick.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Default: results/<name>.")] = None,
    data: Annotated[Path | None, Option(metavar="DIR", help="The folder with PSPLIB.")] = None,
    workers: Workers = None,
    address: Address = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Say what would be computed, and how long it would take.")
    ] = False,
    redo: Annotated[
        list[str] | None, Option(metavar="NAME", help="Compute a configuration's runs again.")
    ] = None,
    redo_starved: Annotated[
        bool, Option("--redo-starved", help="Compute timed runs again that were short of CPU.")
    ] = False,
) -> None:
    """Run an experiment, or resume it."""
    if dry_run:
        from runner.sweep.forecast import forecast
        from runner.sweep.redoing import Redo

        asked = Redo(redo or (), redo_starved)
        print(printable_lines(forecast(experiment, out, data, workers, address, asked)))
        return
    with resumable("the command without --redo" if redo else "the same command again"):
        from runner.execution.environment import usable_cores
        from runner.report.figures import SAVING_MODULES
        from solver.support import helper

        with helper.allowed(workers != 0 and usable_cores() > 1):
            helper.preload(
                "runner.execution.in_process", "solver.algorithms.session", *SAVING_MODULES
            )
            from runner.sweep.driver import sweep
            from runner.sweep.redoing import Redo

            show, asked = partial(print, end="", flush=True), Redo(redo or (), redo_starved)
            done = sweep(experiment, out, data, workers, address, show, asked)
    if workers != 0:
        # `gc.freeze` skips the garbage collection at exit, which takes a tenth of a brief sweep's
        # time. With `--workers 0` the collection is kept: the user's code ran in this process, and
        # might rely on the collection to close a file.
        atexit.register(gc.freeze)
    finish(done.folder, done.failures)


@app.command()
def status(folder: ResultsFolder) -> None:
    """Count done, missing and failed runs."""
    from runner.report.text.status import describe_status
    from runner.store.views import opened

    with opened(folder) as view:
        print(printable_lines(describe_status(view)))


@app.command()
def report(
    folder: ResultsFolder,
    form: Annotated[Format, Option("--format", case_sensitive=False)] = Format.text,
    measure: Annotated[
        str | None,
        Option(
            metavar="M",
            help="Print one table of literature, of a column of the summary, or of metric_NAME.",
        ),
    ] = None,
    against: Annotated[
        str | None,
        Option(metavar="NAME", help="Test against this configuration, or a version like NAME@1."),
    ] = None,
) -> None:
    """Print the comparison of a finished or partial sweep."""
    from runner.report.formats import render
    from runner.store.views import opened

    with opened(folder) as view:
        print(render(view, form, measure, against), end="")


@app.command()
def verify(folder: ResultsFolder) -> None:
    """Recheck every stored schedule and value."""
    from runner.store.verify import faults, unchecked_values
    from runner.store.views import opened

    with warnings.catch_warnings(action="ignore"), opened(folder) as view:
        messages, unchecked = list(faults(view)), unchecked_values(view)
        rows = sum(part.metadata.num_rows for part in view.stored.parts.values())
    verdict = plural(len(messages), "fault") if messages else "all hold"
    lines = [*messages[:_FAULTS_SHOWN], f"Checked {plural(rows, 'stored run')}: {verdict}."]
    if unchecked:
        lines.append(
            f"{unchecked:,} have an objective of your own, and were checked for feasibility only: "
            "`verify` runs no stored code. `milesweep reproduce` computes their values again."
        )
    print(printable_lines("\n".join(lines)))
    if messages:
        raise typer.Exit(FAILED)


@app.command()
def reproduce(
    folder: ResultsFolder,
    sample: Annotated[int, Option(metavar="N", help="Runs of each configuration.")] = 10,
    experiment: Annotated[
        str | None, Option(metavar="FILE", help="For programs and files that the folder lacks.")
    ] = None,
    workers: Workers = None,
) -> None:
    """Compute a sample of the runs again, and compare.

    This runs the Python code that the folder holds, so use it only on a folder that you trust.
    """
    with resumable():
        from runner.sweep.reproducing import reproduce

        outcome = reproduce(folder, sample, experiment, workers)
    print(printable_lines("\n".join([*outcome.lines, outcome.conclusion])))
    if outcome.differing or outcome.lacks_code:
        raise typer.Exit(FAILED if outcome.differing else BAD_INPUT)


@app.command()
def merge(
    sources: Annotated[list[Path], Argument(metavar="SOURCE...", help="Results folders.")],
    into: Annotated[Path, Option(metavar="DIR", help="A new or existing results folder.")],
) -> None:
    """Bring in the rows of other folders, rechecking each."""
    with resumable():
        from runner.sweep.merging import merge

        merged = merge(sources, into)
    summary = (
        f"Added {plural(merged.added, 'run')} to {into}; {merged.present:,} were there already."
    )
    if merged.faults:
        summary += f" Left behind: {plural(len(merged.faults), 'fault')}."
    print(printable_lines("\n".join([*merged.faults[:_FAULTS_SHOWN], summary])))
    if merged.faults:
        raise typer.Exit(FAILED)


@app.command()
def stress(
    folder: ResultsFolder,
    durations: Annotated[str, Option(help=DISTRIBUTIONS)] = "high",
    policy: Annotated[str, Option(help=POLICIES)] = "in-order",
    scenarios: int = 1000,
    seed: int = 0,
    workers: Workers = None,
    address: Address = None,
) -> None:
    """Test every run's schedule under random durations."""
    with resumable():
        from runner.report.sections.stress import outcome_of
        from runner.report.text.plain import as_text
        from runner.store.views import opened
        from runner.sweep.stressing import stress_folder
        from solver.model.uncertainty import StressOptions
        from solver.support.validation import validated

        given = {"durations": durations, "policy": policy, "scenarios": scenarios, "seed": seed}
        options = validated(StressOptions, given)
        tested = stress_folder(folder, options, workers, address)
    with opened(folder) as view:
        print(as_text(outcome_of(view, options)), end="")
    finish(folder, tested.failures)


@app.command()
def solve(
    file: Annotated[Path, Argument(help="A .sm or .rcp file, or a .csv or .xlsx of tasks.")],
    algorithm: Annotated[
        str, Option(help="A built-in one such as sa, or FILE.py:FUNCTION.")
    ] = "hybrid",
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A parameter.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="NAME=HEADING", help="A table's heading for a column."),
    ] = None,
    time_unit: Annotated[
        float | None, Option(help="Count a table's times in such units: 0.5 for half days.")
    ] = None,
    objective: Annotated[
        str, Option(help="protection, makespan, chance, expected-makespan or FILE.py:FUNCTION.")
    ] = "protection",
    seed: int = 1,
    steps: Annotated[int | None, Option(help="The budget, in steps.")] = None,
    schedules: Annotated[
        int | None, Option(help="The budget. Default: 20000, or 2000000 scenarios.")
    ] = None,
    seconds: Annotated[float | None, Option(help="The budget, in wall time.")] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print a row like those of runs.parquet.")
    ] = False,
    gantt: GanttFile = None,
    csv: CsvFile = None,
    stress: Annotated[
        str | None, Option(metavar="DURATIONS", help=f"Test, or optimise, under: {DISTRIBUTIONS}")
    ] = None,
    policy: Annotated[str | None, Option(help=f"For that: {POLICIES}")] = None,
) -> None:
    """Schedule one project."""
    from runner.cli import one_run
    from solver.hosting.objectives.sending import portable_objective
    from solver.model.budget import budget_or_default

    exports = one_run.Exports(gantt, csv, file)
    chosen = portable_objective(objective, Path())
    budget = budget_or_default(chosen.default_schedules, steps, schedules, seconds)
    params, chosen, options = one_run.parameters(settings or [], chosen, stress, policy)
    project = one_run.read(file, columns or [], time_unit)
    project, row = one_run.solve(project, algorithm, params, chosen, budget, seed)
    print(one_run.described(project, row, chosen, options, as_json))
    exports.write(project, row, chosen)


@app.command()
def show(
    folder: ResultsFolder,
    instance: Annotated[str, Argument(help="An instance's name.")],
    set_name: Annotated[str | None, Option("--set", help="Needed if several have it.")] = None,
    config: Annotated[str | None, Option(help="Default: the best.")] = None,
    seed: Annotated[int | None, Option(help="Default: the best.")] = None,
    gantt: GanttFile = None,
    csv: CsvFile = None,
    log: Annotated[bool, Option("--log", help="Print what the run printed or logged.")] = False,
) -> None:
    """Print one run of a sweep."""
    from runner.cli import one_run, stored_run

    exports = one_run.Exports(gantt, csv)
    project, row, objective = stored_run.best(
        folder, instance, set_name, config, seed, with_log=log
    )
    if log:
        print(printable_lines(stored_run.log_of(row)), end="")
    else:
        tested_on = stored_run.uncertainty_of(row)
        print(one_run.described(project, row, objective, tested_on, as_json=False))
    exports.write(project, row, objective)


@app.command()
def fetch(
    sets: Annotated[list[str], Argument(metavar="j30|j60|j90|j120...")],
    data: Annotated[Path | None, Option(metavar="DIR", help="Default: your data folder.")] = None,
) -> None:
    """Download PSPLIB's instances and best known makespans."""
    from runner.psplib import data_folder
    from runner.psplib.fetch import fetch

    for path in fetch(sets, data or data_folder.default_folder()):
        print(path)


@app.command()
def init(name: Annotated[str | None, Argument(help="Without one, list them.")] = None) -> None:
    """Copy a bundled experiment here, to edit."""
    if name is None:
        from runner.display.layout import aligned

        titles = [
            [known, path.read_text("utf-8").splitlines()[0].lstrip("# ")]
            for known, path in bundled().items()
        ]
        print("\n".join(aligned(titles, left=(0, 1))))
        return
    from runner.experiment.file import copy_bundled

    path = copy_bundled(name)
    print(path)
    say(f"Edit it, then: milesweep run {path}")

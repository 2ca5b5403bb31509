"""The command line. Each command imports what it needs, so that `--help` is instant."""

import io
import json
import sys
import warnings
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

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
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_FAULTS_SHOWN = 20
ResultsFolder = Annotated[Path, Argument(metavar="DIR", help="A results folder.")]

GanttFile = Annotated[Path | None, Option(metavar="FILE", help="Draw to a .png, .svg or .pdf.")]
CsvFile = Annotated[Path | None, Option(metavar="FILE", help="Write the schedule as a table.")]


class Format(StrEnum):
    text = "text"
    markdown = "markdown"
    csv = "csv"
    latex = "latex"
    html = "html"


def _say(message: str) -> None:
    print(printable_lines(message), file=sys.stderr)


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
    workers: Annotated[int | None, Option(help="Default: one a core. 0: without Ray.")] = None,
    address: Annotated[str | None, Option(help="An existing Ray cluster, as HOST:PORT.")] = None,
) -> None:
    """Run an experiment, or resume it."""
    try:
        from runner.sweep.driver import sweep

        done = sweep(experiment, out, data, workers, address)
    except KeyboardInterrupt:
        _say("Interrupted. Run the same command again to resume.")
        raise typer.Exit(INTERRUPTED) from None
    print(done.comparison, end="")
    _say(f"Results are in {done.folder}; open {done.folder / 'report.html'} for the report.")
    if done.failures:
        _say(done.failures)
        raise typer.Exit(FAILED)


@app.command()
def status(folder: ResultsFolder) -> None:
    """Count done, missing and failed runs."""
    from runner.report.status import describe_status
    from runner.store.views import opened

    with opened(folder) as view:
        print(printable_lines(describe_status(view)))


@app.command()
def report(
    folder: ResultsFolder,
    form: Annotated[Format, Option("--format", case_sensitive=False)] = Format.text,
) -> None:
    """Print the comparison of a finished or partial sweep."""
    from runner.report.formats import render
    from runner.store.views import opened

    with opened(folder) as view:
        print(render(view, form), end="")


@app.command()
def verify(folder: ResultsFolder) -> None:
    """Recheck every stored schedule and value."""
    from runner.store.verify import faults
    from runner.store.views import opened

    with warnings.catch_warnings(action="ignore"), opened(folder) as view:
        found = list(faults(view))
        rows = sum(part.metadata.num_rows for part in view.stored.parts.values())
    verdict = plural(len(found), "fault") if found else "all hold"
    lines = [*found[:_FAULTS_SHOWN], f"Checked {plural(rows, 'stored run')}: {verdict}."]
    print(printable_lines("\n".join(lines)))
    if found:
        raise typer.Exit(FAILED)


@app.command()
def solve(
    file: Annotated[Path, Argument(help="A .sm or .rcp file, or a .csv of tasks.")],
    algorithm: Annotated[
        str, Option(help="hybrid, ga, sa, random, cp-sat or FILE.py:FUNCTION.")
    ] = "hybrid",
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A parameter.")
    ] = None,
    objective: Annotated[str, Option(help="protection or makespan.")] = "protection",
    seed: int = 1,
    steps: Annotated[int | None, Option(help="The budget, in steps.")] = None,
    schedules: Annotated[int | None, Option(help="The budget. Default: 20000.")] = None,
    seconds: Annotated[float | None, Option(help="The budget, in wall time.")] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print a row like those of runs.parquet.")
    ] = False,
    gantt: GanttFile = None,
    csv: CsvFile = None,
) -> None:
    """Schedule one project."""
    from runner.cli import single
    from runner.report import one_schedule
    from solver.model.budget import budget_or_default

    exports, budget = single.Exports(gantt, csv), budget_or_default(steps, schedules, seconds)
    project, row = single.solve(file, algorithm, settings or [], objective, budget, seed)
    if as_json:
        for remark in one_schedule.default_milestones(row):
            _say(remark)
    print(json.dumps(row) if as_json else one_schedule.as_text(project, row))
    exports.write(project, row)


@app.command()
def show(
    folder: ResultsFolder,
    instance: Annotated[str, Argument(help="An instance's name.")],
    set_name: Annotated[str | None, Option("--set", help="Needed if several have it.")] = None,
    config: Annotated[str | None, Option(help="Default: the best.")] = None,
    seed: Annotated[int | None, Option(help="Default: the best.")] = None,
    gantt: GanttFile = None,
    csv: CsvFile = None,
) -> None:
    """Print one run of a sweep."""
    from runner.cli import single
    from runner.report import one_schedule

    exports = single.Exports(gantt, csv)
    project, row = single.stored(folder, instance, set_name, config, seed)
    print(one_schedule.as_text(project, row))
    exports.write(project, row)


@app.command()
def fetch(
    sets: Annotated[list[str], Argument(metavar="j30|j60|j90|j120...")],
    data: Annotated[Path | None, Option(metavar="DIR", help="Default: your data folder.")] = None,
) -> None:
    """Download PSPLIB's instances and best known makespans."""
    from runner.experiment import data_folder
    from runner.experiment.fetch import fetch

    for path in fetch(sets, data or data_folder.default_folder()):
        print(path)


@app.command()
def init(name: Annotated[str | None, Argument(help="Without one, list them.")] = None) -> None:
    """Copy a bundled experiment here, to edit."""
    if name is None:
        for known, path in bundled().items():
            print(f"{known:<17}{path.read_text('utf-8').splitlines()[0].lstrip('# ')}")
        return
    from runner.experiment.file import copy_bundled

    path = copy_bundled(name)
    print(path)
    _say(f"Edit it, then: milesweep run {path}")


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _say(f"warning: {message}")


def main() -> None:
    warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="milesweep")
    except Exception as error:
        from runner.errors import SweepError
        from solver.errors import InputError

        if not isinstance(error, InputError | SweepError):
            raise
        _say(f"error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)

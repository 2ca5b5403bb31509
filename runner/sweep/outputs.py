"""The files derived from the journal: the tables and the report."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from runner.report.figures import FIGURE_FILES, SAVING_MODULES
from runner.report.sections import blocks_of
from runner.report.text.plain import as_text
from runner.report.text.spreadsheet import as_csv
from runner.runs.plan import Plan
from runner.store import atomic, stress_tables, tuning_table
from runner.store.folder import Folder
from runner.store.journal import checksum
from runner.store.views import View
from solver.errors import warn
from solver.support import helper

if TYPE_CHECKING:
    from runner.report.content.report import Report

_STAMP = ".outputs"
_OUTDATED = (
    b'\n<p class="warning">This page is out of date: a sweep that is still running, or was '
    b"interrupted, has worked in this folder since. Run it to its end, or see what there is with "
    b"<code>milesweep report</code>.</p>"
)
_FILES = ("runs.parquet", "summary.parquet", "summary.csv", "report.html")


def _figures(folder: Folder) -> list[Path]:
    return [path for pattern in FIGURE_FILES for path in sorted(folder.path.glob(pattern))]


def _paths(folder: Folder) -> list[Path]:
    tested = [stress_tables.table_path(folder, test) for test in stress_tables.tests_in(folder)]
    tuned = filter(Path.exists, [tuning_table.path_in(folder)])
    return [*(folder.path / name for name in _FILES), *_figures(folder), *tested, *tuned]


@cache
def _code() -> bytes:
    """A hash of the `runner` package's source, so that outputs are rewritten after an upgrade."""
    root, digest = Path(__file__).parents[1], hashlib.blake2b()
    for path in sorted(root.rglob("*")):
        if path.suffix in (".py", ".html", ".css", ".js"):
            digest.update(path.read_bytes())
    return digest.digest()


def _stamp(view: View) -> bytes:
    """A hash of the output files and their inputs. While it is unchanged, the files are current."""
    digest = hashlib.blake2b(_code() + view.plan.model_dump_json().encode())
    parts = [*view.stored.parts, *sorted(view.folder.path.glob("stress/journal/*/*.parquet"))]
    digest.update(repr([[part.name for part in parts], view.failed, len(view.outdated)]).encode())
    for path in _paths(view.folder):
        with path.open("rb") as stream:
            digest.update(checksum(stream).encode())
    return digest.hexdigest().encode()


def text_if_current(view: View) -> str | None:
    """The text report that `write_all` last showed, or None if anything has changed since."""
    with suppress(OSError):
        stamp, _, text = (view.folder.path / _STAMP).read_bytes().partition(b"\n")
        if stamp == _stamp(view):
            return text.decode()
    return None


def remove_if_superseded(folder: Folder, plan: Plan, earlier: Plan | None) -> None:
    """Removes the outputs if they show runs that the new plan does not have."""
    if earlier is None or not plan.includes(earlier):
        _remove(_paths(folder))


def mark_page_outdated(folder: Folder) -> None:
    """Marks `report.html` as out of date, in case the sweep stops before rewriting it."""
    path = folder.path / "report.html"
    with suppress(FileNotFoundError):
        if _OUTDATED not in (page := path.read_bytes()):
            atomic.write_bytes(path, page.replace(b"<body>", b"<body>" + _OUTDATED, 1))


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with atomic.saving(path):
            path.unlink(missing_ok=True)


def _write_runs(view: View) -> None:
    path, chunks = view.folder.path, view.chunks(view.columns)
    first = next(chunks)
    with (
        atomic.atomic_file(path / "runs.parquet") as stream,
        pq.ParquetWriter(stream, first.schema, compression="zstd") as writer,
    ):
        for chunk in chain([first], chunks):
            writer.write_table(chunk)


def _write_summary(path: Path, summary: pd.DataFrame) -> None:
    with atomic.atomic_file(path / "summary.parquet") as stream:
        pq.write_table(pa.Table.from_pandas(summary, preserve_index=False), stream)
    atomic.write_bytes(path / "summary.csv", as_csv(summary).encode())


def write_tables(view: View) -> "Report":
    """Writes the tables: runs, summary, stress tests and tuning. Returns the report."""
    from runner.report.content.report import report_of

    _write_runs(view)
    report = report_of(view)
    _write_summary(view.folder.path, report.summary)
    stress_tables.write_all(view)
    tuning_table.write(view)
    return report


def write_only_tables(view: View) -> None:
    """Writes the tables, and removes any page and figures, which would now be out of date."""
    _remove([view.folder.path / "report.html", *_figures(view.folder)])
    _warn_of_alarms(write_tables(view))


def _warn_of_alarms(report: "Report") -> None:
    for one_set in report.sets:
        for alarm in one_set.alarms:
            warn(f"{one_set.name}: {alarm}")


def _write_page(view: View, report: "Report") -> None:
    from runner.report.html import page

    path = view.folder.path
    _remove(_figures(view.folder))
    with atomic.saving(path / "figures"):
        (path / "figures").mkdir(exist_ok=True)
    html = page.render(
        blocks_of(report, "html"),
        lambda name, data: atomic.write_bytes(path / "figures" / name, data),
    )
    atomic.write_bytes(path / "report.html", html.encode())


def write_all(view: View, show: Callable[[str], object] = lambda _: None) -> None:
    """Writes the tables, the figures and the page.

    `show` is called with the text of the report before the figures are drawn, so that the user sees
    the results early.
    """
    helper.preload(*SAVING_MODULES)
    mark_page_outdated(view.folder)
    report = write_tables(view)
    _warn_of_alarms(report)
    text = as_text(blocks_of(report, "text"))
    try:
        show(text)
    finally:
        # `show` fails if stdout is a closed pipe, and the page must be written all the same.
        _write_page(view, report)
        atomic.write_bytes(view.folder.path / _STAMP, _stamp(view) + b"\n" + text.encode())

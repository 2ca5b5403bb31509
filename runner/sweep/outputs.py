"""The files derived from the journal: the tables and the report."""

import hashlib
from contextlib import suppress
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from runner.report.figures import FIGURE_FILES
from runner.report.text.summary import as_csv, as_text
from runner.runs.plan import Plan
from runner.store import atomic, stress_tables
from runner.store.folder import Folder
from runner.store.journal import checksum
from runner.store.views import View
from solver.errors import warn

_STAMP = ".outputs"
_FILES = ("runs.parquet", "summary.parquet", "summary.csv", "report.html")


def _figures(folder: Folder) -> list[Path]:
    return [path for pattern in FIGURE_FILES for path in sorted(folder.path.glob(pattern))]


def _paths(folder: Folder) -> list[Path]:
    return [folder.path / name for name in _FILES] + _figures(folder)


def _stamp(view: View) -> bytes:
    """A hash of the outputs and of all that they were made from, to tell if they are current."""
    digest = hashlib.blake2b(view.plan.model_dump_json().encode())
    digest.update(repr([[part.name for part in view.stored.parts], view.failed]).encode())
    for path in [*_paths(view.folder), *stress_tables.paths(view.folder)]:
        with path.open("rb") as stream:
            digest.update(checksum(stream).encode())
    return digest.hexdigest().encode()


def text_if_current(view: View) -> str | None:
    """What `write_all` returned, if nothing has changed since."""
    with suppress(OSError):
        stamp, _, text = (view.folder.path / _STAMP).read_bytes().partition(b"\n")
        if stamp == _stamp(view):
            return text.decode()
    return None


def remove_if_superseded(folder: Folder, plan: Plan, earlier: Plan | None) -> None:
    """Removes outputs that have rows of another experiment. Those that only lag stay."""
    if earlier is None or not plan.includes(earlier):
        _remove(_paths(folder))


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with atomic.saving(path):
            path.unlink(missing_ok=True)


def write_runs(view: View) -> None:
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


def write_all(view: View) -> str:
    """Writes the tables, the figures and the page, and returns the comparison as text."""
    from runner.report.content.sections import report_of
    from runner.report.html import page

    write_runs(view)
    report, path = report_of(view), view.folder.path
    for section in report.sections:
        for alarm in section.alarms:
            warn(f"{section.comparison.name}: {alarm}")
    _write_summary(path, report.summary)
    _remove(_figures(view.folder))
    with atomic.saving(path / "figures"):
        (path / "figures").mkdir(exist_ok=True)
    html = page.render(
        view, report, lambda name, data: atomic.write_bytes(path / "figures" / name, data)
    )
    atomic.write_bytes(path / "report.html", html.encode())
    text = as_text(report.summary, report.remarks())
    atomic.write_bytes(path / _STAMP, _stamp(view) + b"\n" + text.encode())
    return text

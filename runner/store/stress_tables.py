"""The folder `stress/`, which has a journal and a derived table of runs for each stress test.

A stress test's journal has one result for each schedule, not for each run. If a redone run finds a
different schedule, the run has no such result until the stress test is repeated.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from runner.arrays import Ints
from runner.runs import schema
from runner.store import atomic, journal
from runner.store.folder import Folder
from runner.store.views import View
from solver.errors import warn
from solver.model.uncertainty import StressOptions

_OPTIONS = b"milesweep.stress"
_NAME = re.compile(r"(\w+)-([a-z-]+)-([0-9]+)-seed([0-9]+)")
_KEYS = ["run_id", "set", "instance", "config", "seed"]


@dataclass(frozen=True)
class Tested:
    """The results of one stress test, and the runs whose schedules it tested."""

    runs: Ints  # The runs' numbers in the plan.
    table: pa.Table  # A row for each run, with identifying columns and `schema.MEASURES`.


def journal_of(folder: Folder, options: StressOptions) -> Path:
    return folder.path / "stress" / "journal" / _name(options)


def table_path(folder: Folder, options: StressOptions) -> Path:
    return folder.path / "stress" / f"{_name(options)}.parquet"


def _name(options: StressOptions) -> str:
    return f"{options.durations}-{options.policy}-{options.scenarios}-seed{options.seed}"


def tests_in(folder: Folder) -> list[StressOptions]:
    """The options of each stress test that has results in the folder."""
    journals = sorted({part.parent.name for part in folder.path.glob("stress/journal/*/*.parquet")})
    # `model_construct` skips validation, so that a stored test is shown even if its options are
    # outside the limits of this release.
    return [
        StressOptions.model_construct(
            durations=match[1], policy=match[2], scenarios=int(match[3]), seed=int(match[4])
        )
        for match in map(_NAME.fullmatch, journals)
        if match
    ]


def tested(view: View, options: StressOptions) -> Tested:
    """Looks up each finished run's latest schedule in the journal of a stress test."""
    with journal.snapshot(journal_of(view.folder, options), schema.STRESS_JOURNAL) as stored:
        for part in stored.damaged:
            warn(f"{part} is damaged and left out; run `milesweep stress` again to redo it")
        rows = stored.find(view.schedule_ids)
        measures = stored.take(rows[rows >= 0], list(schema.MEASURES))
    runs = view.done[rows >= 0]
    labels = [*_KEYS, "time_unit"] if "time_unit" in view.columns else _KEYS
    table = pa.concat_tables(view.chunks(labels, runs))
    for name in schema.MEASURES:
        table = table.append_column(name, measures[name])
    return Tested(runs, table)


def write_all(view: View) -> None:
    for options in tests_in(view.folder):
        table = tested(view, options).table
        described = table.replace_schema_metadata({_OPTIONS: options.model_dump_json()})
        with atomic.atomic_file(table_path(view.folder, options)) as stream:
            pq.write_table(described, stream, compression="zstd", write_page_checksum=True)

"""Rechecks everything that a folder holds."""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from runner import identity
from runner.checking import Checker
from runner.identity import Problem
from runner.store.views import View


def faults(view: View) -> Iterator[str]:
    for part in view.stored.damaged:
        yield f"{part} is damaged: it does not match its checksum"
    yield from _journal_faults(view)
    if view.folder.driver() is None:
        yield from _table_faults(view)


def _journal_faults(view: View) -> Iterator[str]:
    """Rows of earlier versions of the experiment are checked too."""
    problems = view.folder.problems()

    @lru_cache(maxsize=256)
    def checker(problem_id: str) -> Checker:
        return Checker(Problem.from_text(problems[problem_id]))

    def fault(row: dict[str, Any]) -> str | None:
        if row["run_id"] != identity.run_id(row["problem_id"], row["method_id"], row["seed"]):
            return "its id does not match its instance, configuration and seed"
        if row["problem_id"] not in problems:
            return "its instance is missing from instances.parquet, or damaged there"
        return checker(row["problem_id"]).fault(row, json.loads(row["budget"]))

    for group in view.stored.groups():
        for row in group.drop_columns(["finished_at"]).to_pylist():
            if found := fault(row):
                yield f"run {row['run_id']}: {found}"


def _table_faults(view: View) -> Iterator[str]:
    """`runs.parquet` is what people publish from, so it must say what the journal says."""
    path = view.folder.path / "runs.parquet"
    if not path.exists():
        return
    stale = f"{path} differs from the journal; run the experiment again to rewrite it"
    try:
        table = pq.ParquetFile(path)
        batches = table.iter_batches(4096)
        if table.metadata.num_rows != len(view.done):
            yield stale
            return
        held = pa.Table.from_batches([], table.schema_arrow)
        for expected in view.chunks(view.columns):
            while len(held) < len(expected):
                held = pa.concat_tables([held, pa.Table.from_batches([next(batches)])])
            if not held.slice(0, len(expected)).cast(expected.schema).equals(expected):
                yield stale
                return
            held = held.slice(len(expected))
    except (OSError, ValueError, pa.ArrowException):
        yield stale

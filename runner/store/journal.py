"""Reads the journal, which is a folder of Parquet files called *parts*.

A part never changes once it is written. The part's file name includes its checksum.
"""

import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from runner.arrays import Ids, Ints
from runner.runs.schema import JOURNAL
from solver.errors import InputError

PARTS = "[!.]*.parquet"


def checksum(stream: BinaryIO) -> str:
    stream.seek(0)
    total = 0
    while chunk := stream.read(2**20):
        total = zlib.crc32(chunk, total)
    return f"{total:08x}"


class Snapshot:
    """The journal's files (parts) at one moment. Row numbers continue from part to part.

    A run has several rows if the run was redone, or if the snapshot was taken during a merge of
    parts. Only the row with the latest finish time counts.
    """

    def __init__(self, streams: dict[Path, BinaryIO], schema: pa.Schema = JOURNAL) -> None:
        self.schema = schema
        self.parts: dict[Path, pq.ParquetFile] = {}
        self.damaged: list[Path] = []
        for path, stream in streams.items():
            if path.stem.endswith(f"-{checksum(stream)}") and stream.tell():
                self.parts[path] = pq.ParquetFile(stream, pre_buffer=False)
            else:
                self.damaged.append(path)
        self._groups = [(p, g) for p in self.parts.values() for g in range(p.num_row_groups)]
        sizes = [part.metadata.row_group(group).num_rows for part, group in self._groups]
        self._first_rows = np.cumsum([0, *sizes])

    def groups(self, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """Yields all rows, a row group at a time."""
        return (self._read(index, columns) for index in range(len(self._groups)))

    def find(self, run_ids: Ids, until: int | None = None) -> Ints:
        """For each of `run_ids`, the number of the run's latest row, or -1 if there is no row.

        Rows with a finish time after `until` are ignored.
        """
        latest_first = np.argsort(-self.finish_times, kind="stable")
        if until is not None:
            latest_first = latest_first[self.finish_times[latest_first] <= until]
        stored = self._column("run_id").cast(pa.binary()).take(latest_first)
        places = pc.index_in(pa.array(run_ids), value_set=stored).fill_null(-1)
        return np.append(latest_first, -1)[np.asarray(places, np.int64)]

    @cached_property
    def finish_times(self) -> Ints:
        """When each row's run finished, in microseconds since 1970, or 0 if the row has no time."""
        if "finished_at" not in self.schema.names:
            return np.zeros(self._first_rows[-1], np.int64)
        return np.asarray(self._column("finished_at").cast(pa.int64()).fill_null(0), np.int64)

    def time_after_all_rows(self) -> int:
        """A time that is later than every row's finish time, in microseconds since 1970.

        This is the present time, unless a worker's clock ran ahead and dated a row in the future.
        """
        return max(time.time_ns() // 1000, int(self.finish_times.max(initial=0)) + 1)

    def method_ids(self) -> set[str]:
        return set(self._column("method_id").unique().to_pylist())

    def _column(self, name: str) -> pa.ChunkedArray:
        chunks = [chunk for group in self.groups([name]) for chunk in group[0].chunks]
        return pa.chunked_array(chunks, self.schema.field(name).type)

    def take(self, rows: Ints, columns: Sequence[str]) -> pa.Table:
        """Reads the given `rows` in the given order, and skips row groups that are not needed."""
        by_row = np.argsort(rows, kind="stable")
        ascending = rows[by_row]
        cuts = np.searchsorted(ascending, self._first_rows)
        pieces = [self.schema.empty_table().select(columns)]
        for index in np.flatnonzero(np.diff(cuts)).tolist():
            within = ascending[cuts[index] : cuts[index + 1]] - self._first_rows[index]
            pieces.append(self._read(index, columns).take(within))
        return pa.concat_tables(pieces).take(np.argsort(by_row))

    def _read(self, index: int, columns: Sequence[str] | None) -> pa.Table:
        """Reads a row group. A column that an older format lacks is all nulls."""
        part, group = self._groups[index]
        schema = self.schema if columns is None else pa.schema(map(self.schema.field, columns))
        table = part.read_row_group(group, columns=schema.names, use_threads=False)
        for field in schema:
            if field.name not in table.column_names:
                table = table.append_column(field, pa.nulls(len(table), field.type))
        return table.select(schema.names).cast(schema)


@contextmanager
def snapshot(folder: Path, schema: pa.Schema = JOURNAL) -> Iterator[Snapshot]:
    """Opens all the parts of a journal.

    Opening is safe while a writer merges parts, because the writer removes the old parts only after
    saving their rows in a new part.
    """
    while True:
        paths = _parts(folder)
        with ExitStack() as stack:
            try:
                streams: dict[Path, BinaryIO] = {
                    p: stack.enter_context(p.open("rb")) for p in paths
                }
            except OSError as error:
                if set(paths) <= set(_parts(folder)):
                    raise InputError(
                        f"{error.filename} cannot be read ({error.strerror})"
                    ) from None
                continue
            # A listing made during a merge can miss both the old parts and the merged part. So the
            # folder is listed again, and the loop retries if the two listings differ.
            if paths == _parts(folder):
                yield Snapshot(streams, schema)
                return


def _parts(folder: Path) -> list[Path]:
    return sorted(folder.glob(PARTS))

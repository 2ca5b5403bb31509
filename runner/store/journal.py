"""Reading the journal: immutable Parquet parts, each with its checksum in its name."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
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
    """The journal's parts as they were at one moment, with rows numbered across them.

    A run appears twice if parts were being merged; `find` gives its first row.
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

    def find(self, run_ids: Ids) -> Ints:
        """The row of each id, or -1."""
        chunks = [chunk for group in self.groups(["run_id"]) for chunk in group[0].chunks]
        stored = pa.chunked_array(chunks, pa.string()).cast(pa.binary())
        return np.asarray(pc.index_in(pa.array(run_ids), value_set=stored).fill_null(-1), np.int64)

    def take(self, rows: Ints, columns: Sequence[str]) -> pa.Table:
        """Reads these rows, in this order. Only the row groups that hold some of them are read."""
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

    It is safe while a writer merges parts, as that removes them only once their rows are in a new
    one.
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
            # A listing made during a merge can miss both the old parts and the new one.
            if paths == _parts(folder):
                yield Snapshot(streams, schema)
                return


def _parts(folder: Path) -> list[Path]:
    return sorted(folder.glob(PARTS))

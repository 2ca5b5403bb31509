"""Writes the journal from a separate thread, so that a busy driver never delays saving."""

import io
import secrets
import threading
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from runner.runs.columns import Columns, Lists, joined
from runner.store import atomic
from runner.store.journal import Snapshot, checksum

FLUSH_SECONDS = 1.0
MOST_SMALL_PARTS = 16
# A journal file is no longer merged once its rows take this many bytes in memory.
_FULL_PART_BYTES = 64 * 2**20
_GROUP_ROWS, _GROUP_BYTES = 4096, 32 * 2**20


class JournalWriter:
    """Takes rows from the driver, and saves them every second as a new journal file (a *part*).

    Small parts are merged as they pile up. An error in the writer's thread is raised by the next
    `add`, or at the end of the `with` block.

    If a newly computed row has a finish time before `earliest_finish`, the time is raised to
    `earliest_finish`. Readers use only a run's latest row, so this ensures that a redone run
    replaces its old row even if the worker's clock is behind.
    """

    def __init__(self, folder: Path, stored: Snapshot, earliest_finish: int = 0) -> None:
        self._earliest_finish = earliest_finish
        # Paths are made absolute, because a user's function might change the working directory.
        self._folder, self._schema = folder.absolute(), stored.schema
        self._small = {
            path.absolute(): size
            for path, part in stored.parts.items()
            if (size := _size_in_memory(part.metadata)) < _FULL_PART_BYTES
        }
        self._rows: list[Columns | pa.Table] = []
        self._table_bytes = 0  # The size of the Arrow tables in `_rows`.
        self._lock, self._flushing = threading.Lock(), threading.Lock()
        self._closing = threading.Event()
        self._error: Exception | None = None
        self._thread = threading.Thread(target=self._keep_flushing, name="journal")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        if self._error:
            raise self._error

    def add(self, rows: Sequence[Columns | pa.Table]) -> None:
        """Queues rows to be saved.

        When results folders are merged, tables arrive faster than the writer's thread can save
        them. To limit memory use, `add` saves the queue in the calling thread once the queued
        tables exceed `_GROUP_BYTES`.
        """
        if self._error:
            raise self._error
        with self._lock:
            self._rows.extend(rows)
            self._table_bytes += sum(table.nbytes for table in rows if isinstance(table, pa.Table))
        if self._table_bytes > _GROUP_BYTES:
            self._flush()

    def _keep_flushing(self) -> None:
        try:
            while not self._closing.wait(FLUSH_SECONDS):
                self._flush()
            self._flush()
        except Exception as error:
            self._error = error

    def _flush(self) -> None:
        with self._flushing:
            self._write_waiting_rows()
            if len(self._small) > MOST_SMALL_PARTS:
                self._merge()

    def _write_waiting_rows(self) -> None:
        with self._lock:
            rows, self._rows, self._table_bytes = self._rows, [], 0
        tables = [batch for batch in rows if isinstance(batch, pa.Table)]
        if batches := [batch for batch in rows if isinstance(batch, dict)]:
            tables.append(self._dated(_table(batches, self._schema)))
        if tables:
            self._write(pa.concat_tables(tables))

    def _dated(self, table: pa.Table) -> pa.Table:
        if not self._earliest_finish:
            return table
        field = table.schema.field("finished_at")
        times = pc.max_element_wise(table[field.name].cast(pa.int64()), self._earliest_finish)
        return table.set_column(
            table.schema.get_field_index(field.name), field, times.cast(field.type)
        )

    def _write(self, table: pa.Table) -> None:
        packed = io.BytesIO()
        # A reader loads a whole row group at once. So if the rows are large, for example because of
        # long logs, each group gets fewer rows.
        rows = min(_GROUP_ROWS, 1 + _GROUP_BYTES * len(table) // max(1, table.nbytes))
        pq.write_table(table, packed, rows, compression="zstd")
        path = self._folder / f"{secrets.token_hex(8)}-{checksum(packed)}.parquet"
        atomic.write_bytes(path, packed.getvalue())
        if (size := _size_in_memory(pq.read_metadata(packed))) < _FULL_PART_BYTES:
            self._small[path] = size

    def _merge(self) -> None:
        """Merges the smallest journal files (parts) into a single new part.

        A damaged part is left out. Merging it would give the damaged rows a valid checksum, and
        would hide the damage.
        """
        merged: list[Path] = []
        tables: list[pa.Table] = []
        size = 0
        for path in sorted(self._small, key=self._small.__getitem__):
            # Stop at a part that is much larger than all the smaller parts together. Otherwise the
            # large part's rows would be copied again at every merge.
            is_large = len(merged) > MOST_SMALL_PARTS // 2 and self._small[path] > 2 * size
            if size >= _FULL_PART_BYTES or is_large:
                break
            size += self._small.pop(path)
            with suppress(FileNotFoundError), path.open("rb") as stream:
                part = Snapshot({path: stream}, self._schema)
                merged += part.parts
                tables += part.groups()
        if tables:
            # The rows keep their order, so that consecutive runs can be read from few row groups.
            self._write(pa.concat_tables(tables))
        with atomic.saving(self._folder):
            for path in merged:
                path.unlink(missing_ok=True)


def _table(batches: list[Columns], schema: pa.Schema) -> pa.Table:
    arrays = []
    for name, kind in zip(schema.names, schema.types, strict=True):
        pieces: list[Any] = [batch[name] for batch in batches]
        if isinstance(pieces[0], Lists):
            whole = joined(pieces)
            offsets = pa.array(np.concatenate([[0], whole.lengths.cumsum()]), pa.int32())
            arrays.append(
                pa.ListArray.from_arrays(offsets, pa.array(whole.values, kind.value_type))
            )
        else:
            arrays.append(pa.array(list(chain.from_iterable(pieces)), kind))
    return pa.Table.from_arrays(arrays, schema=schema)


def _size_in_memory(metadata: pq.FileMetaData) -> int:
    """About how many bytes a part takes once it is read."""
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    columns = (group.column(index) for group in groups for index in range(group.num_columns))
    return sum(max(8 * column.num_values, column.total_uncompressed_size) for column in columns)

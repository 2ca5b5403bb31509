"""`stress/`: for each stress test a table with a row for each run, and the journal behind it."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from runner.store import atomic
from runner.store.folder import Folder
from solver.errors import warn
from solver.model.uncertainty import StressOptions

_OPTIONS = b"milesweep.stress"


def journal_of(folder: Folder, options: StressOptions) -> Path:
    return folder.path / "stress" / "journal" / _name(options)


def paths(folder: Folder) -> list[Path]:
    return sorted(folder.path.glob("stress/*.parquet"))


def write(folder: Folder, options: StressOptions, table: pa.Table) -> None:
    with atomic.atomic_file(folder.path / "stress" / f"{_name(options)}.parquet") as stream:
        described = table.replace_schema_metadata({_OPTIONS: options.model_dump_json()})
        pq.write_table(described, stream, compression="zstd", write_page_checksum=True)


def read_all(folder: Folder) -> Iterator[tuple[StressOptions, pd.DataFrame]]:
    """Yields each stress table with the options that it was made under."""
    for path in paths(folder):
        try:
            table = pq.ParquetFile(path, page_checksum_verification=True).read()
            yield (
                StressOptions.model_validate_json(table.schema.metadata[_OPTIONS]),
                table.to_pandas(),
            )
        except (OSError, KeyError, TypeError, ValueError, pa.ArrowException):
            warn(f"{path} is damaged and left out; run `milesweep stress` again to rewrite it")


def _name(options: StressOptions) -> str:
    return f"{options.durations}-{options.policy}-{options.scenarios}-seed{options.seed}"

"""`stress/`: for each setting a table with a row for each run, and the journal behind it."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from runner.store import atomic
from runner.store.folder import Folder
from solver.errors import warn
from solver.model.uncertainty import Setting

_SETTING = b"milesweep.stress"


def journal_of(folder: Folder, setting: Setting) -> Path:
    return folder.path / "stress" / "journal" / _name(setting)


def paths(folder: Folder) -> list[Path]:
    return sorted(folder.path.glob("stress/*.parquet"))


def write(folder: Folder, setting: Setting, table: pa.Table) -> None:
    with atomic.atomic_file(folder.path / "stress" / f"{_name(setting)}.parquet") as stream:
        described = table.replace_schema_metadata({_SETTING: setting.model_dump_json()})
        pq.write_table(described, stream, compression="zstd", write_page_checksum=True)


def read_all(folder: Folder) -> Iterator[tuple[Setting, pd.DataFrame]]:
    """Yields each stress table with the options that it was made under."""
    for path in paths(folder):
        try:
            table = pq.ParquetFile(path, page_checksum_verification=True).read()
            yield Setting.model_validate_json(table.schema.metadata[_SETTING]), table.to_pandas()
        except (OSError, KeyError, TypeError, ValueError, pa.ArrowException):
            warn(f"{path} is damaged and left out; run `milesweep stress` again to rewrite it")


def _name(setting: Setting) -> str:
    return f"{setting.durations}-{setting.policy}-{setting.scenarios}-seed{setting.seed}"

"""`tuning.parquet`: a row for each tuning run that has finished or failed."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from runner.runs.tuning import Tuning
from runner.store import atomic, tuning_logs
from runner.store.folder import Folder
from runner.store.tuning_logs import TuningLog
from runner.store.views import View
from solver.errors import InputError

_LABELS = pa.schema(
    {
        "config": pa.string(),
        "round": pa.int64(),
        "is_final": pa.bool_(),
        "params": pa.string(),
        "set": pa.string(),
        "instance": pa.string(),
        "seed": pa.int64(),
        "failure": pa.string(),
    }
)
_RESULTS = ["value", "on_time", "seconds", "run_id"]


def path_in(folder: Folder) -> Path:
    return folder.path / "tuning.parquet"


def proposed_runs(view: View, tuning: Tuning, log: TuningLog) -> pa.Table:
    """A row for each run in `log`, in order. `value` and `failure` are null until the run ends."""
    labels, run_ids = [], list[str]()
    for number, each in enumerate(log.rounds, start=1):
        run_ids += each.run_ids(tuning)
        for run, (candidate, case) in enumerate(each.trials()):
            (instance, seed), params = tuning.cases[case], each.params[candidate]
            about = (tuning.name, number, each.is_final, params, instance.set, instance.name, seed)
            labels.append((*about, each.failures.get(run)))
    columns = [list(column) for column in zip(*labels, strict=True)]
    table = pa.table(columns, schema=_LABELS) if labels else _LABELS.empty_table()
    rows = view.stored.find(np.array(run_ids, "S32"))
    has_row = (rows >= 0) & table["failure"].is_null().to_numpy(zero_copy_only=False)
    results = view.stored.take(rows[has_row], _RESULTS)
    # `results` covers only the runs marked in `has_row`. Expand it to one row per run, with nulls
    # for the other runs.
    results = results.take(pa.array(np.cumsum(has_row) - 1, mask=~has_row))
    for name in _RESULTS:
        table = table.append_column(name, results[name])
    return table


def settled_runs(view: View, tuning: Tuning) -> pa.Table:
    """A row for each of the tuning's runs that has finished or failed."""
    table = proposed_runs(view, tuning, tuning_logs.read(view.folder, tuning))
    return table.filter(pc.or_(table["value"].is_valid(), table["failure"].is_valid()))


def _whole(view: View) -> pa.Table:
    return pa.concat_tables(settled_runs(view, tuning) for tuning in view.plan.tunings)


def write(view: View) -> None:
    """Writes `tuning.parquet`. If the plan has no tuning, removes any old file instead."""
    path = path_in(view.folder)
    if not view.plan.tunings:
        with atomic.saving(path):
            return path.unlink(missing_ok=True)
    with atomic.atomic_file(path) as stream:
        pq.write_table(_whole(view), stream, compression="zstd")


def faults(view: View) -> Iterator[str]:
    """Yields a message for each problem with `tuning.parquet`.

    Missing rows are allowed, but every row in the file must agree with the journal.
    """
    path = path_in(view.folder)
    if not view.plan.tunings:
        return
    try:
        expected = _whole(view).to_pylist()
        written = pq.ParquetFile(path).read().to_pylist()
    except InputError as error:
        yield str(error)
    except FileNotFoundError:
        pass
    except (OSError, pa.ArrowException):
        yield f"{path} is damaged; run the experiment again to restore it"
    else:
        if not set(map(repr, written)) <= set(map(repr, expected)):
            yield f"{path} differs from the journal; run the experiment again to restore it"

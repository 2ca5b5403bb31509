"""Checks all the results in a results folder again."""

import json
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from runner.runs import identity
from runner.runs.columns import RunRow
from runner.runs.jobs import LoadedProblem
from runner.store import tuning_table
from runner.store.journal import Snapshot
from runner.store.views import View
from solver.objectives.registry import OBJECTIVES


def faults(view: View) -> Iterator[str]:
    """Yields a message for each damaged journal file, faulty row, or faulty derived table."""
    for part in view.stored.damaged:
        yield f"{part} is damaged: it does not match its checksum"
    yield from _journal_faults(view)
    if not (view.folder.driver() or "").startswith("alive"):
        yield from _table_faults(view)
        yield from tuning_table.faults(view)


def unchecked_values(view: View) -> int:
    """Counts the runs that were scored by a user's own objective. Their `value` is not checked.

    Checking such a value would mean running code that is stored in the results folder.
    """
    names = (name for group in view.stored.groups(["objective"]) for name in group[0].to_pylist())
    return sum(name not in OBJECTIVES for name in names)


def _journal_faults(view: View) -> Iterator[str]:
    """Checks every row of the journal, including the rows of earlier versions of the experiment."""
    for _, by_position in rechecked(view.stored, view.folder.problems()):
        yield from by_position.values()


def rechecked(
    stored: Snapshot, problems: Mapping[str, str]
) -> Iterator[tuple[pa.Table, dict[int, str]]]:
    """Yields each row group of the journal, together with the faults in the group.

    The faults are a map from a row's position in the group to a message.
    """
    loaded = lru_cache(maxsize=256)(LoadedProblem.from_text)

    def fault(row: RunRow) -> str | None:
        if row["run_id"] != identity.run_id(row["problem_id"], row["method_id"], row["seed"]):
            return "its id does not match its instance, configuration and seed"
        if row["problem_id"] not in problems:
            return "its instance is missing from instances.parquet, or damaged there"
        loaded_problem = loaded(problems[row["problem_id"]])
        message = loaded_problem.checker.fault(row, json.loads(row["budget"]))
        problem = loaded_problem.problem
        return message or problem.objective.fault_on_retest(problem.project, row)

    for group in stored.groups():
        rows = enumerate(group.drop_columns(["finished_at", "log"]).to_pylist())
        yield (
            group,
            {at: f"run {row['run_id']}: {message}" for at, row in rows if (message := fault(row))},
        )


def _table_faults(view: View) -> Iterator[str]:
    """Checks that each row of `runs.parquet` agrees with the journal. Rows can be missing."""
    path = view.folder.path / "runs.parquet"
    try:
        if not path.exists() or _agrees(view, pq.ParquetFile(path)):
            return
    except (OSError, KeyError, ValueError, pa.ArrowException):
        pass
    yield f"{path} differs from the journal; run the experiment again to rewrite it"


def _agrees(view: View, file: pq.ParquetFile) -> bool:
    """Whether each row of the file is in the view, unchanged, and appears once."""
    # An interrupted `--redo` might have added newer rows to the journal without rewriting the file.
    # So the comparison ignores journal rows that finished after the file's latest row.
    written = pc.max(file.read(["finished_at"])[0].cast(pa.int64())).as_py()
    view = View(view.folder, view.plan, view.stored, until=written)
    plan, seen = view.plan, []
    sets, shape = view.sets.by_name(), (len(plan.instances), len(plan.configs), len(plan.seeds))
    seeds = {seed: index for index, seed in enumerate(plan.seeds)}
    for batch in file.iter_batches(8192):
        keys = zip(
            *batch.select(["set", "instance", "config", "seed"]).to_pydict().values(), strict=True
        )
        indices = np.array(
            [(sets[s].instances[i], sets[s].configs[c], seeds[seed]) for s, i, c, seed in keys]
        )
        runs = np.ravel_multi_index(tuple(indices.T), shape)
        if (view.rows[runs] < 0).any():
            return False
        expected = pa.concat_tables(view.chunks(batch.schema.names, runs))
        if not pa.table(batch).cast(expected.schema).equals(expected):
            return False
        seen.extend(runs.tolist())
    return len(set(seen)) == len(seen)

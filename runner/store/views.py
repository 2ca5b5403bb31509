"""Joins the journal's rows with the plan, which gives the runs their order and their names."""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from runner.arrays import Ids, Ints
from runner.display.escaping import plural
from runner.errors import Failure
from runner.runs import schema
from runner.runs.config import Config
from runner.runs.identity import schedule_id
from runner.runs.plan import Plan
from runner.runs.sets import Sets
from runner.store import journal
from runner.store.folder import Folder
from runner.store.history import earlier_versions
from runner.store.labels import (
    columns_for,
    config_labels,
    instance_labels,
    objective_labels,
    set_labels,
)
from solver import Project
from solver.errors import InputError, warn
from solver.objectives.problem import ProblemDefinition

_CHUNK_ACTIVITIES = 4_000_000
# A view shows at most this many metric columns. Limiting the metrics of each run would not be
# enough, because every run could use different metric names.
_MOST_METRICS = 256


class View:
    """The results of one plan's runs, read from a snapshot of the journal.

    The journal stores results by `run_id`, without names, and can also contain results of other
    experiments. A view looks up each planned run in the journal, and adds the names and features
    from the plan. Renaming an instance or a configuration therefore recomputes nothing. Rows that
    are no longer in the plan are not shown.

    `rows` has each run's row number in the journal, or -1. `done` has the numbers of the runs that
    have a row. With `until`, rows that finished after that time are ignored.
    """

    def __init__(
        self, folder: Folder, plan: Plan, stored: journal.Snapshot, until: int | None = None
    ) -> None:
        self.folder, self.plan, self.stored = folder, plan, stored
        self.rows = stored.find(plan.run_ids, until)
        self.done = np.flatnonzero(self.rows >= 0)

    @cached_property
    def columns(self) -> list[str]:
        """The columns of `runs.parquet`."""
        plan = self.plan
        return [*columns_for(plan.instances, plan.configs, plan.scoring), *self.metrics]

    @cached_property
    def sets(self) -> Sets:
        return Sets(self.plan)

    @cached_property
    def metrics(self) -> list[str]:
        """The column names of all metrics that any finished run has recorded."""
        recorded = self.stored.take(self.rows[self.done], ["metrics"])["metrics"].combine_chunks()
        names = sorted(recorded.keys.unique().to_pylist())
        if len(names) > _MOST_METRICS:
            warn(f"the runs have {len(names):,} metrics, and the first {_MOST_METRICS} are shown")
        return [schema.METRIC + name for name in names[:_MOST_METRICS]]

    @cached_property
    def failed(self) -> dict[int, Failure]:
        """Maps the number of each failed run to the run's most recent `Failure`."""
        reasons = self.folder.failures()
        absent = np.flatnonzero(self.rows < 0).tolist() if reasons else []
        pairs = ((run, reasons.get(self.plan.run_ids[run].decode())) for run in absent)
        return {run: reason for run, reason in pairs if reason}

    @property
    def missing(self) -> int:
        """How many runs have neither a row nor a failure."""
        return len(self.plan) - len(self.done) - len(self.failed)

    @cached_property
    def schedule_ids(self) -> Ids:
        """The id of each finished run's schedule, in the order of `done`."""
        instances = (self.plan.instances[at] for at in self.plan.split(self.done)[0])
        ids = map(schedule_id, (instance.problem_id for instance in instances), self.schedules())
        return np.fromiter(ids, "S32", len(self.done))

    def schedules(self, runs: Ints | None = None) -> Iterator[Ints]:
        """Yields an array for each run: its start times, and then its activity list if it has one.

        If `runs` is None, the arrays cover all finished runs.
        """
        names = [name for name in ("starts", "order") if name in self.columns]
        for chunk in self.chunks(names, runs):
            yield from map(np.concatenate, zip(*(c.to_numpy() for c in chunk.columns), strict=True))

    @cached_property
    def outdated(self) -> Ints:
        """The runs whose row is older than the last `--redo` of their configuration."""
        if not (redo_times := self.folder.redo_times()):
            return self.done[:0]
        asked_at = np.array([redo_times.get(config.method_id, 0) for config in self.plan.configs])
        finished_at = self.stored.finish_times[self.rows[self.done]]
        return self.done[finished_at < asked_at[self.plan.split(self.done)[1]]]

    def earliest_finish(self, runs: Ints) -> int:
        """The earliest finish time that is allowed when a new row is saved for any of `runs`.

        A new row must be later than the run's old row, in order to replace the old row. The new row
        must also be no earlier than the last `--redo`, or the run would still count as outdated.
        """
        asked_at = max(self.folder.redo_times().values(), default=0)
        has_rows = (self.rows[runs] >= 0).any()
        return max(asked_at, self.stored.time_after_all_rows()) if has_rows else asked_at

    def of_configs(self, configs: Sequence[Config]) -> "View":
        """A view with the same instances and seeds, but with `configs` as its configurations."""
        return View(self.folder, self.plan.changed(configs=list(configs)), self.stored)

    def with_history(self, names: Collection[str] | None = None) -> "View":
        """A view that also shows each earlier version of a configuration, under a separate name.

        If `names` is given, only the versions with those names are added.
        """
        versions = sorted(earlier_versions(self.folder, self.plan), key=lambda v: v.number)
        configs = [
            version.config.renamed(version.name)
            for version in versions
            if names is None or version.name in names
        ]
        if taken := {c.name for c in configs} & {c.name for c in self.plan.configs}:
            raise InputError(
                f"{min(taken)!r} names both a configuration and an earlier version of another; "
                "rename the configuration"
            )
        return self.of_configs([*self.plan.configs, *configs])

    def chunks(self, columns: Sequence[str], runs: Ints | None = None) -> Iterator[pa.Table]:
        """Yields the `columns` of `runs`, in tables that are small enough to fit in memory.

        If `runs` is None, the tables cover all finished runs. At least one table is always yielded.
        """
        runs = self.done if runs is None else runs
        size = _CHUNK_ACTIVITIES // (100 + max(i.activities for i in self.plan.instances))
        for first in range(0, max(len(runs), 1), size):
            yield self._table(runs[first : first + size], columns)

    def frame(self, columns: Sequence[str], runs: Ints | None = None) -> pd.DataFrame:
        """The same as `chunks`, in one DataFrame."""
        return cast(pd.DataFrame, pa.concat_tables(self.chunks(columns, runs)).to_pandas())

    @cached_property
    def _labels(self) -> list[pa.Table]:
        """The columns that come from the plan, as three tables: instances, configurations, sets."""
        instances = [instance_labels(instance) for instance in self.plan.instances]
        configs = [config_labels(config) for config in self.plan.configs]
        objective = objective_labels(self.plan.scoring)
        sets = [set_labels(one_set) | objective for one_set in self.sets]
        return [
            pa.Table.from_pylist(rows, pa.schema({name: schema.RUNS[name] for name in rows[0]}))
            for rows in (instances, configs, sets)
        ]

    def _table(self, runs: Ints, columns: Sequence[str]) -> pa.Table:
        arrays: dict[str, pa.ChunkedArray] = {}
        places = [*self.plan.split(runs)[:2], self.sets.places_of(runs)]
        for labels, indices in zip(self._labels, places, strict=True):
            arrays |= {n: labels[n].take(indices) for n in labels.column_names if n in columns}
        metrics = [name for name in columns if name.startswith(schema.METRIC)]
        stored = [name for name in columns if name not in arrays and name not in metrics]
        results = self.stored.take(self.rows[runs], stored + ["metrics"] * bool(metrics))
        arrays |= {name: results[name] for name in stored}
        for name in metrics:
            key = pa.scalar(name.removeprefix(schema.METRIC))
            arrays[name] = pc.map_lookup(results["metrics"], key, "first")
        return pa.table({name: arrays[name] for name in columns})


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[View]:
    """Opens a results folder for reading, without locking or changing the folder."""
    folder = Folder(path)
    plan = folder.plan()
    with journal.snapshot(folder.journal) as stored:
        for part in stored.damaged:
            message = f"{part} is damaged and left out; run the experiment again to redo its runs"
            warn(message)
        view = View(folder, plan, stored)
        if len(view.outdated):
            count = plural(len(view.outdated), "run")
            warn(
                f"a --redo is unfinished, so old rows stand for {count}; "
                "run the experiment again, without --redo, to finish it"
            )
        yield view


def load(folder: str | os.PathLike[str], history: bool = False) -> pd.DataFrame:
    """One row for each finished run in a results folder. Works while a sweep is running, too.

    `history` adds the rows of the configurations' earlier versions, named `NAME@1` and so on.
    """
    with opened(folder) as present:
        view = present.with_history() if history else present
        return view.frame(view.columns)


def project(folder: str | os.PathLike[str], row: Mapping[str, object] | pd.Series) -> Project:
    """Returns a run's project, with milestones and names. `row` is the run's row from `load`."""
    try:
        wanted = (
            (row.set, row.instance) if isinstance(row, tuple) else (row["set"], row["instance"])
        )
    except (KeyError, TypeError, AttributeError):
        wanted = None
    if wanted is None or not all(isinstance(name, str) for name in wanted):
        raise InputError("give one row of runs, such as runs.iloc[0], with `set` and `instance`")
    store = Folder(folder)
    plan = store.plan()
    for one_set in Sets(plan):
        if one_set.name == wanted[0] and wanted[1] in one_set.instances:
            instance = plan.instances[one_set.instances[wanted[1]]]
            text = store.problems_of(plan)[instance.problem_id]
            return instance.named(ProblemDefinition.from_text(text).project)
    raise InputError(
        f"{folder} has no instance {'/'.join(map(str, wanted))}; name the row's own folder"
    )

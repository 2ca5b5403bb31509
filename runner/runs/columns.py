"""Rows as a job gives them, and as the columns in which they travel to the driver.

Columns cost the driver little to receive, and a worker needs no Arrow to make them.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from runner.arrays import Ints

Row = Mapping[str, object]  # of any journal


class RunRow(TypedDict, total=False):
    """The columns of a run that the code reads one row at a time. `schema` lists them all."""

    run_id: str
    problem_id: str
    method_id: str
    budget: str
    set: str
    instance: str
    config: str
    seed: int
    objective: str
    value: float
    on_time: bool
    makespan: int
    critical_path: int
    best_known: int | None
    slack: float | None
    milestone_count: int
    starts: Sequence[int]
    order: Sequence[int] | None
    uncertainty: str
    deadlines: Sequence[int]
    completions: Sequence[int]
    protections: Sequence[float]
    schedules: int
    seconds: float
    cpu_seconds: float | None
    peak_memory_mb: float | None
    log: bytes | None
    bound: float | None
    proven_optimal: bool | None
    deadlines_impossible: bool | None


@dataclass(frozen=True)
class Lists:
    """A column with a list in each row."""

    values: NDArray[np.number]  # all of them, end to end
    lengths: Ints


Columns = dict[str, list[object] | Lists]


def packed(rows: Sequence[Row]) -> Columns:
    """Turns rows into columns. A column of tuples becomes `Lists`."""
    columns: Columns = {}
    for name, first in rows[0].items():
        cells = [row[name] for row in rows]
        columns[name] = _lists(cells) if isinstance(first, tuple) else cells
    return columns


def _lists(cells: Sequence[object]) -> Lists:
    tuples = [cell for cell in cells if isinstance(cell, tuple)]
    values = list(chain.from_iterable(tuples))
    return Lists(
        np.array(values) if values else np.zeros(0, np.int64),
        np.array([len(cell) for cell in tuples]),
    )


def joined(columns: Iterable[Lists]) -> Lists:
    """Puts several such columns end to end."""
    values, lengths = zip(*((column.values, column.lengths) for column in columns), strict=True)
    return Lists(np.concatenate(values), np.concatenate(lengths))

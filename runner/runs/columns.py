"""Packs a job's result rows into columns, which a worker sends to the driver.

Columns are cheaper to receive than rows. The columns are plain lists and NumPy arrays, so a worker
does not need Arrow.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from runner.arrays import Ints

Row = Mapping[str, object]  # the result of one search or of one stress test
RunRow = dict[str, Any]  # one run's row, with some of the columns defined in `schema`


@dataclass(frozen=True)
class Lists:
    """A column with a list in each row."""

    values: NDArray[np.number]  # the items of all the lists, end to end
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
    """Puts several columns of lists end to end."""
    values, lengths = zip(*((column.values, column.lengths) for column in columns), strict=True)
    return Lists(np.concatenate(values), np.concatenate(lengths))

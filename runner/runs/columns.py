"""Rows as columns, which cost the driver little to receive and a worker no Arrow to make."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

Row = dict[str, Any]


@dataclass(frozen=True)
class Lists:
    """A column with a list in each row."""

    values: Any  # all of them, end to end
    lengths: Any


Columns = dict[str, list[Any] | Lists]


def packed(rows: Sequence[Row]) -> Columns:
    """Turns rows into columns. A column of tuples becomes `Lists`."""
    return {
        name: _lists([row[name] for row in rows])
        if isinstance(first, tuple)
        else [row[name] for row in rows]
        for name, first in rows[0].items()
    }


def _lists(cells: list[tuple[Any, ...]]) -> Lists:
    values = list(chain.from_iterable(cells))
    return Lists(
        np.array(values) if values else np.zeros(0, np.int64),
        np.array([len(cell) for cell in cells]),
    )


def joined(columns: Iterable[Lists]) -> Lists:
    """Puts several such columns end to end."""
    values, lengths = zip(*((column.values, column.lengths) for column in columns), strict=True)
    return Lists(np.concatenate(values), np.concatenate(lengths))

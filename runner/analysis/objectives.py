"""Finds the `Objective` of a frame of runs, from the columns `objective` and `direction`."""

from collections.abc import Iterator
from typing import get_args

import pandas as pd

from solver.errors import InputError
from solver.objectives.base import Objective
from solver.objectives.own import Direction, OwnObjective
from solver.objectives.protection import Protection
from solver.objectives.registry import OBJECTIVES
from solver.support.callables import is_a_function

NAMING = ["objective", "direction"]  # The columns that say which objective a run has.


def objective_of(runs: pd.DataFrame) -> Objective:
    """The objective of these runs, which must all have the same objective.

    A frame that a user built by hand might name no known objective. Such runs are ranked by the
    rules of the objective `protection`.
    """
    name, direction = (
        str(runs[column].iloc[0]) if column in runs and len(runs) else "" for column in NAMING
    )
    if name in OBJECTIVES:
        return OBJECTIVES[name]()
    if direction in get_args(Direction):
        return OwnObjective(name, maximize=direction == "maximize")
    if is_a_function(name):
        raise InputError(
            f"the runs lack the column direction, which says how to rank {name}; keep it when "
            "filtering"
        )
    return Protection()


def by_objective(runs: pd.DataFrame) -> Iterator[tuple[Objective, pd.DataFrame]]:
    """Yields each objective with its runs. The objectives come in order of first appearance."""
    columns = [column for column in NAMING if column in runs]
    for _, rows in runs.groupby(columns, sort=False, observed=True, dropna=False):
        yield objective_of(rows), rows

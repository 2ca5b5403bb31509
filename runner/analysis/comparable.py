"""Checks that runs with the same instance name really solved the same problem.

Two sweeps can use one name for different problems. If a user joins the frames of those sweeps, the
statistics would otherwise compare unrelated values.
"""

import numpy as np
import pandas as pd

from runner.analysis.objectives import by_objective
from runner.runs.schema import FEATURES
from solver.errors import InputError, warn

_KEYS = ["set", "instance"]
# These columns describe the problem. `slack` is left out because it only says how the deadlines
# were made. The column `deadlines` is compared instead.
_OF_THE_PROBLEM = [
    "deadlines",
    "critical_path",
    "uncertainty",
    "problem_id",
    *(name for name in FEATURES if name != "slack"),
]


def check_comparable(runs: pd.DataFrame) -> None:
    """Raises an error if two runs of one instance differ in a column of `_OF_THE_PROBLEM`.

    Columns that the user has dropped from `runs` are not checked.
    """
    if not set(_KEYS) <= set(runs.columns):
        return
    runs = runs.reset_index(drop=True)
    instance = runs.groupby(_KEYS, sort=False, observed=True).ngroup()
    for column in runs.columns.intersection(_OF_THE_PROBLEM):
        values = runs[column].dropna()
        if column == "deadlines":
            values = values.map(
                lambda cell: cell if isinstance(cell, str) else str(np.sort(cell).tolist())
            )
        elif values.dtype.kind == "f":
            values = values.round(9)
        differs = values != values.groupby(instance).transform("first")
        if differs.any():
            row = int(differs.index[differs][0])
            first = values[instance == instance[row]].iloc[0]
            raise InputError(
                f"the runs of {_named(runs, row)} are not on one problem: some have the {column} "
                f"{first} and others {values[row]}; give each sweep's set a name of its own"
            )
    objectives = [objective for objective, _ in by_objective(runs)] if "objective" in runs else []
    if {"protections", "value"} <= set(runs.columns) and all(
        objective.takes_weights or not objective.uses_milestones for objective in objectives
    ):
        _check_weights(runs, instance)


def _check_weights(runs: pd.DataFrame, instance: pd.Series) -> None:
    """Warns if the runs of an instance seem to have been scored with different weights.

    Rows do not hold the milestones' weights, so the check is indirect. A row's value is a weighted
    sum of the row's sorted `protections`. If all rows of an instance used the same weights, a
    least-squares fit of the weights reproduces every value exactly.
    """
    protections, values = runs["protections"].to_numpy(), runs["value"].to_numpy(float)
    for rows in instance.groupby(instance).indices.values():
        cells = protections[rows]
        if all(isinstance(cell, np.ndarray) for cell in cells) and len(set(map(len, cells))) == 1:
            ascending = np.sort(np.stack(list(cells)), axis=1)
            if ascending.size and np.isfinite(values[rows]).all():
                fitted = ascending @ np.linalg.lstsq(ascending, values[rows])[0]
                if abs(fitted - values[rows]).max() > 1e-7 * max(1, abs(values[rows]).max()):
                    warn(
                        f"no one set of weights gives the values of {_named(runs, rows[0])}; "
                        "sweeps with different weights or milestones cannot be compared"
                    )
                    return


def _named(runs: pd.DataFrame, row: int) -> str:
    return "/".join(map(str, runs.loc[row, _KEYS]))

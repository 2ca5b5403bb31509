"""The objective of a frame of runs, as an object."""

from collections.abc import Iterator

import pandas as pd

from solver.objectives.base import Objective
from solver.objectives.protection import Protection
from solver.objectives.registry import OBJECTIVES


def objective_of(runs: pd.DataFrame) -> Objective:
    """The objective of runs that all have the same one.

    A frame that users put together may name none that we know. It is ranked as under protection.
    """
    name = runs["objective"].iloc[0] if "objective" in runs and len(runs) else None
    return OBJECTIVES.get(str(name), Protection)()


def by_objective(runs: pd.DataFrame) -> Iterator[tuple[Objective, pd.DataFrame]]:
    """Yields each objective with its runs, in the order in which they first appear."""
    for _, rows in runs.groupby("objective", sort=False, observed=True):
        yield objective_of(rows), rows

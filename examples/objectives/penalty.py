"""A contract's penalty for each day that a milestone is late."""

import numba
import numpy as np

import solver


def daily_penalties(project):
    """A day of lateness costs a tenth of the work that the milestone needs."""
    return np.array(project.works) / 10


@solver.objective("minimize", data=daily_penalties)
@numba.njit
def penalty(schedule, daily):
    return (daily * np.maximum(schedule.completions - schedule.deadlines, 0)).sum()

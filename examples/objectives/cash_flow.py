"""A contractor's discounted cash flow: costs fall due at starts, and payments at milestones."""

import numba
import numpy as np

import solver

DAILY_INTEREST = 0.003
MARKUP = 1.5


def contract(project):
    """An activity costs its use of resources. A milestone pays for what it is the first to need."""
    costs = np.array(project.durations) * np.array(project.demands).sum(axis=1)
    payments, paid_for = [], set()
    for needed in project.needs:
        payments.append(MARKUP * costs[sorted(needed - paid_for)].sum())
        paid_for |= needed
    return costs, np.array(payments)


@solver.objective("maximize", data=contract)
@numba.njit
def present_value(schedule, data):
    costs, payments = data
    income = (payments * np.exp(-DAILY_INTEREST * schedule.completions)).sum()
    return income - (costs * np.exp(-DAILY_INTEREST * schedule.starts)).sum()

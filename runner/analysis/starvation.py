"""Finds the runs with a budget in seconds that were short of CPU, which are called starved.

The report warns of such runs, and `--redo-starved` computes them again.
"""

import pandas as pd

_SHORT = 0.8  # A run that got less than this share of a core has lost a visible part of its budget.
# The system's scheduler may hold up any run for this long, even on an idle machine.
NOISE_SECONDS = 0.02


def is_starved(timed_runs: pd.DataFrame) -> pd.Series:
    """Whether each run was short of CPU. A row with no CPU time on record counts as not short."""
    return timed_runs["cpu_seconds"] < _SHORT * timed_runs["seconds"] - NOISE_SECONDS

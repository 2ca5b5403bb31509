"""Finds "starved" runs: runs that had a budget in seconds but got too little CPU time.

The report warns of starved runs, and `--redo-starved` computes those runs again.
"""

import pandas as pd

_SHORT = 0.8  # A run is starved if its CPU time is less than this share of its wall-clock time.
# The operating system can delay any run by this long, even on an idle machine.
NOISE_SECONDS = 0.02


def is_starved(timed_runs: pd.DataFrame) -> pd.Series:
    """Whether each run got too little CPU time. The answer is False if `cpu_seconds` is missing."""
    return timed_runs["cpu_seconds"] < _SHORT * timed_runs["seconds"] - NOISE_SECONDS

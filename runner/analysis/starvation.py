"""Which timed runs were short of CPU, for the warning in the report and for `--redo-starved`."""

import pandas as pd

_SHORT = 0.8  # of a core; a run with less has lost a visible part of its budget
NOISE_SECONDS = 0.02  # one turn of the system's scheduler says nothing about a brief run


def is_starved(timed_runs: pd.DataFrame) -> pd.Series:
    """For each run, whether it was short of CPU. A row without its CPU time was not."""
    return timed_runs["cpu_seconds"] < _SHORT * timed_runs["seconds"] - NOISE_SECONDS

"""How runs approach the best value, as curves over their schedules or their seconds.

`runs` are scored, and have the columns of the trace. `unit` is "schedules" or "seconds".
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runner.analysis.statistics import groups, objective_of, scored, shortfall
from runner.arrays import Floats, Ints
from solver.errors import collected_warnings
from solver.model.operators import MINIMISED, UNCERTAIN

Curves = dict[str, Floats]  # an array of (x, y) rows for each configuration

TARGET = 1.0  # the shortfall, in %, within which a run has reached the target
_POINTS_IN_TIME = 60
_DECADES_OF_TIME = 4  # earlier than that, a curve would show only the start-up


def convergence(runs: pd.DataFrame, unit: str) -> Curves:
    """For each configuration, the mean shortfall of its best so far."""
    return {
        name: np.column_stack([x, found.mean(axis=0)]) for name, x, found in _sampled(runs, unit)
    }


def time_to_target(runs: pd.DataFrame, unit: str) -> Curves:
    """For each configuration, the share of its runs, in %, that have reached the target."""
    return {
        name: np.column_stack([x, 100 * (found.round(9) <= TARGET).mean(axis=0)])
        for name, x, found in _sampled(runs, unit)
    }


def _sampled(runs: pd.DataFrame, unit: str) -> Iterator[tuple[str, Floats, Floats]]:
    """Yields each configuration, some points of its effort, and each run's shortfall at those."""
    earliest = runs[unit].max() / 10**_DECADES_OF_TIME
    if runs["objective"].iloc[0] in UNCERTAIN:
        runs = _by_training_scores(runs)
    for config, group in groups(runs, "config"):
        lengths = group["trace_values"].map(len).to_numpy()
        run = np.repeat(np.arange(len(group)), lengths)
        spent = np.concatenate(list(group[f"trace_{unit}"]))
        if unit == "seconds":
            end = max(group["seconds"].max(), spent.max(), earliest)
            points = np.geomspace(max(spent.min(), earliest), end, _POINTS_IN_TIME)
        else:
            points = _ends_of_bins(int(group["schedules"].max()))
        # How many of each run's improvements have come by each point.
        arrivals = np.zeros((len(group), len(points) + 1), np.int64)
        np.add.at(arrivals, (run, np.searchsorted(points, spent)), 1)
        passed = arrivals.cumsum(axis=1)[:, :-1]
        last = (lengths.cumsum() - lengths)[:, None] + np.maximum(passed - 1, 0)
        found = _shortfalls(group, run)[last]
        # A run that has no schedule yet is as far off as can be.
        yield config, points, np.where(passed == 0, 100, found) if unit == "seconds" else found


def _by_training_scores(runs: pd.DataFrame) -> pd.DataFrame:
    """Scores the runs anew by where their traces end, as those hold training scores, not values."""
    ends = runs.assign(value=runs["trace_values"].map(lambda trace: trace[-1]))
    with collected_warnings():
        standings = scored(ends).set_index(runs.index)
    return runs.assign(best=standings["best"], shortfall=standings["shortfall"])


def _ends_of_bins(end: int) -> Floats:
    """Counts of schedules at which thinning a trace has lost nothing."""
    bins = {(step << shift) - 1 for shift in range(end.bit_length()) for step in (4, 6)}
    return np.array(sorted(point for point in {1, 2, end, *bins} if point <= end), float)


def _shortfalls(runs: pd.DataFrame, run: Ints) -> Floats:
    """The shortfall at each point of the traces, end to end. `run` says whose each point is.

    A trace does not say which points were late, so that is inferred. A negative F was late. So was
    any value that a lower one replaced, as only being on time lets a lower value win.
    """
    values = np.concatenate(list(runs["trace_values"]))
    late = runs["too_late"].to_numpy()[run]
    if (objective := runs["objective"].iloc[0]) == "protection":
        lowest_ahead = pd.Series(values[::-1]).groupby(run[::-1]).cummin().to_numpy()[::-1]
        late = late | runs["on_time"].to_numpy()[run] & ((values < 0) | (values > lowest_ahead))
    best = runs["best"].to_numpy()[run]
    # A training score may pass the best for a while, on scenarios that happen to suit it.
    values = np.maximum(values, best) if objective in MINIMISED else np.minimum(values, best)
    found = shortfall(values, best, late, objective_of(runs))
    found[np.append(run[1:] != run[:-1], True)] = runs["shortfall"].to_numpy()
    return found

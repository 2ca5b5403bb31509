"""Works out how runs approach the best value, as curves over schedules or seconds.

A run's trace records when the run's best value improved. Throughout this module, `runs` has the
trace columns and the columns that `scored` adds. `unit` is "schedules" or "seconds". With random
durations, `runs` must first go through `by_training_scores`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runner.analysis.objectives import objective_of
from runner.analysis.statistics import groups, scored, shortfall
from runner.arrays import Floats, Ints
from solver.errors import collected_warnings

Curves = dict[str, Floats]  # An array of (x, y) rows for each configuration.

TARGET = 1.0  # A run has reached the target once its shortfall, in percent, is at most this value.
_POINTS_IN_TIME = 60
# The time axis spans at most this many powers of ten. Earlier times would show only the start-up.
_DECADES_OF_TIME = 4


def convergence(runs: pd.DataFrame, unit: str) -> Curves:
    """For each configuration, a curve of the mean shortfall of the best values found so far.

    If `unit` is "seconds", a run with no value yet counts as a shortfall of 100. If `unit` is
    "schedules", that rule would be wrong: such a run has already built schedules, and only has not
    recorded their values. So a curve over schedules begins at the first point where every run has a
    value.
    """
    curves = {}
    for config, points, shortfalls in _sampled(runs, unit):
        means = (np.nan_to_num(shortfalls, nan=100) if unit == "seconds" else shortfalls).mean(0)
        curves[config] = np.column_stack([points, means])[~np.isnan(means)]
    return curves


def time_to_target(runs: pd.DataFrame, unit: str) -> Curves:
    """For each configuration, the share of its runs, in %, that have reached the target."""
    return {
        config: np.column_stack([points, 100 * (shortfalls.round(9) <= TARGET).mean(axis=0)])
        for config, points, shortfalls in _sampled(runs, unit)
    }


def _sampled(runs: pd.DataFrame, unit: str) -> Iterator[tuple[str, Floats, Floats]]:
    """Yields (configuration, points along the x-axis, each run's shortfall at each point).

    The points start no earlier than the configuration's earliest trace entry. A run's shortfall is
    NaN before the run's first trace entry.
    """
    earliest = runs[unit].max() / 10**_DECADES_OF_TIME
    for config, group in groups(runs, "config"):
        lengths = group["trace_values"].map(len).to_numpy()
        run, firsts = np.repeat(np.arange(len(group)), lengths), lengths.cumsum() - lengths
        spent = np.concatenate(list(group[f"trace_{unit}"]))
        end = max(group[unit].max(), spent.max())
        if unit == "seconds":
            points = np.geomspace(max(spent.min(), earliest), max(end, earliest), _POINTS_IN_TIME)
        else:
            points = np.union1d(_ends_of_bins(int(end)), [spent.min(), spent[firsts].max()])
            points = points[points >= max(1, spent.min())]
        # `passed[r, p]` is the number of improvements that run r has made up to point p.
        arrivals = np.zeros((len(group), len(points) + 1), np.int64)
        np.add.at(arrivals, (run, np.searchsorted(points, spent)), 1)
        passed = arrivals.cumsum(axis=1)[:, :-1]
        latest = _shortfalls(group, run)[firsts[:, None] + np.maximum(passed - 1, 0)]
        yield config, points, np.where(passed == 0, np.nan, latest)


def by_training_scores(runs: pd.DataFrame) -> pd.DataFrame:
    """Recomputes `best` and `shortfall` from the last value in each run's trace.

    With random durations, a trace holds scores on the training scenarios, while a run's `value`
    comes from the test scenarios. The two kinds of score cannot be compared.
    """
    ends = runs.assign(value=runs["trace_values"].map(lambda trace: trace[-1]))
    with collected_warnings():
        standings = scored(ends).set_index(runs.index)
    return runs.assign(best=standings["best"], shortfall=standings["shortfall"])


def _ends_of_bins(end: int) -> Floats:
    """The last schedule count of each bin, up to `end`. A stored trace is exact at these counts.

    To save space, the counts of schedules are divided into bins, a few for each doubling of the
    count. A stored trace keeps only the last improvement in each bin. So the trace is sure to give
    the true best value only at the end of a bin.
    """
    bins = {(step << shift) - 1 for shift in range(end.bit_length()) for step in (4, 6)}
    return np.array(sorted(point for point in {1, 2, end, *bins} if point <= end), float)


def _shortfalls(runs: pd.DataFrame, run: Ints) -> Floats:
    """The shortfall at each entry of the joined traces. Entry i belongs to the run in row `run[i]`.

    A trace does not say which entries were late schedules, so lateness is inferred in two ways.
    First, a negative value of `protection` means a late schedule. Second, an entry was late if a
    worse value follows it in the trace. A worse value can replace a better value only when an
    on-time schedule replaces a late schedule.
    """
    objective = objective_of(runs)
    scores = objective.score(np.concatenate(list(runs["trace_values"])))
    late = runs["too_late"].to_numpy()[run]
    if objective.ranks_on_time_first:
        lowest_ahead = pd.Series(scores[::-1]).groupby(run[::-1]).cummin().to_numpy()[::-1]
        was_late = (scores > lowest_ahead) | ((scores < 0) & objective.takes_weights)
        late = late | runs["on_time"].to_numpy()[run] & was_late
    best = objective.score(runs["best"].to_numpy()[run])
    # A score in the middle of a trace can exceed the best final score, so scores are capped at
    # `best`.
    shortfalls = shortfall(np.minimum(scores, best), best, late, objective)
    shortfalls[np.append(run[1:] != run[:-1], True)] = runs["shortfall"].to_numpy()
    return shortfalls

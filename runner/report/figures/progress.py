"""Works out how runs approach the best value, as curves over schedules or seconds.

A run's trace records when its best value improved. Throughout, `runs` are scored and have the trace
columns, and `unit` is "schedules" or "seconds".
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from runner.analysis.objectives import objective_of
from runner.analysis.statistics import groups, scored, shortfall
from runner.arrays import Floats, Ints
from solver.errors import collected_warnings

Curves = dict[str, Floats]  # An array of (x, y) rows for each configuration.

TARGET = 1.0  # A run has reached the target once its shortfall is at most this, in %.
_POINTS_IN_TIME = 60
# The time axis spans at most this many powers of ten. Earlier times would show only the start-up.
_DECADES_OF_TIME = 4


def convergence(runs: pd.DataFrame, unit: str) -> Curves:
    """For each configuration, the mean shortfall of its runs' best values so far.

    Over seconds, a run with no value yet counts as a shortfall of 100. Over schedules that would be
    wrong, since such a run has been searching without recording values. So the curve then begins
    where all runs have a value.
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
    """Yields each configuration, points along the x-axis, and each run's shortfall at each point.

    No point lies before the earliest trace begins. A run's shortfall is NaN until its own trace
    begins.
    """
    earliest = runs[unit].max() / 10**_DECADES_OF_TIME
    if objective_of(runs).is_uncertain:
        runs = _by_training_scores(runs)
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
        # `passed` counts, for each run and point, the improvements that the run has made by then.
        arrivals = np.zeros((len(group), len(points) + 1), np.int64)
        np.add.at(arrivals, (run, np.searchsorted(points, spent)), 1)
        passed = arrivals.cumsum(axis=1)[:, :-1]
        latest = _shortfalls(group, run)[firsts[:, None] + np.maximum(passed - 1, 0)]
        yield config, points, np.where(passed == 0, np.nan, latest)


def _by_training_scores(runs: pd.DataFrame) -> pd.DataFrame:
    """Scores the runs by the last entries of their traces.

    Under uncertainty a trace holds scores on the training scenarios, which cannot be compared with
    the final values from the test scenarios.
    """
    ends = runs.assign(value=runs["trace_values"].map(lambda trace: trace[-1]))
    with collected_warnings():
        standings = scored(ends).set_index(runs.index)
    return runs.assign(best=standings["best"], shortfall=standings["shortfall"])


def _ends_of_bins(end: int) -> Floats:
    """The counts of schedules, up to `end`, at which a stored trace is exact.

    A trace is thinned to a few points for each doubling of the count: it keeps only the last
    improvement in each such bin. So the trace is exact at the end of a bin.
    """
    bins = {(step << shift) - 1 for shift in range(end.bit_length()) for step in (4, 6)}
    return np.array(sorted(point for point in {1, 2, end, *bins} if point <= end), float)


def _shortfalls(runs: pd.DataFrame, run: Ints) -> Floats:
    """The shortfall at each entry of the concatenated traces. `run` has each entry's run.

    A trace does not say which of its schedules were late, so that is inferred. A negative value of
    `protection` means a late schedule. So does a value that a lower one replaced later, because a
    lower value can only win by being on time.
    """
    objective = objective_of(runs)
    scores = objective.score(np.concatenate(list(runs["trace_values"])))
    late = runs["too_late"].to_numpy()[run]
    if objective.ranks_on_time_first:
        lowest_ahead = pd.Series(scores[::-1]).groupby(run[::-1]).cummin().to_numpy()[::-1]
        was_late = (scores > lowest_ahead) | ((scores < 0) & objective.takes_weights)
        late = late | runs["on_time"].to_numpy()[run] & was_late
    best = objective.score(runs["best"].to_numpy()[run])
    # A training score may exceed the best final score for a while, so it is capped at the best.
    shortfalls = shortfall(np.minimum(scores, best), best, late, objective)
    shortfalls[np.append(run[1:] != run[:-1], True)] = runs["shortfall"].to_numpy()
    return shortfalls

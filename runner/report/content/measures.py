"""Defines the heading, format and ranking of each "measure": a numeric column of the summary."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runner.analysis.statistics import equal, groups
from solver.objectives.base import Objective

# The fastest configuration is marked as best only if it leads by more than both `_NOISE_SECONDS`
# and `_NOISE_SHARE` of its own time. A smaller lead might be timing noise.
_NOISE_SECONDS, _NOISE_SHARE = 0.001, 0.1


@dataclass(frozen=True)
class Measure:
    """One numeric column of the summary, with its full and brief headings and its format."""

    key: str
    heading: str
    brief: str
    style: str
    best: str | None  # Which value is best: "max", "min", or None if neither is.
    meaning: str = ""  # The legend's explanation of the brief heading.
    counts_runs: bool = False
    is_timing: bool = False

    def standings(self, table: pd.DataFrame) -> pd.Series:
        """The values by which the rows are ranked.

        If the measure counts runs, and the configurations have different numbers of runs, each
        count is divided by the configuration's number of runs.
        """
        values = table[self.key].astype(float)
        return values / table["runs"] if self.counts_runs and has_unequal_runs(table) else values

    def cells(self, table: pd.DataFrame) -> list[tuple[str, bool]]:
        """A pair (text, is_best) for each row. If all rows are equal, no row is marked as best."""
        values = self.standings(table)
        is_best = np.zeros(len(values), bool)
        if self.best:
            is_best = equal(values, values.max() if self.best == "max" else values.min())
        if self.is_timing and not _has_clear_fastest(values):
            is_best = np.zeros(len(values), bool)
        if "failed_runs" in table:
            is_best = is_best & (table["failed_runs"].to_numpy() == 0)
        if is_best.sum() == values.notna().sum():
            is_best = np.zeros(len(values), bool)
        texts = ["-" if pd.isna(value) else format(value, self.style) for value in table[self.key]]
        return list(zip(texts, is_best, strict=True))


def _has_clear_fastest(seconds: pd.Series) -> bool:
    times = np.sort(seconds.dropna())
    return len(times) > 1 and times[1] - times[0] > max(_NOISE_SECONDS, _NOISE_SHARE * times[0])


def has_unequal_runs(table: pd.DataFrame) -> bool:
    """Whether a set's configurations differ in number of runs, ignoring any without runs."""
    return bool(table["runs"][table["runs"] > 0].nunique() > 1)


RUNS = Measure(
    "runs", "Runs", "runs", ".0f", None, "the runs compared; other counts rank as shares of them"
)
BEST = Measure(
    "best_count",
    "Best runs",
    "best",
    ".0f",
    "max",
    "runs that equal their instance's best",
    counts_runs=True,
)
ABOVE_MEAN = Measure(
    "above_mean_count",
    "At least the mean",
    "mean+",
    ".0f",
    "max",
    "runs at least as good as their instance's mean",
    counts_runs=True,
)
DEVIATION = Measure(
    "mean_deviation", "Mean deviation, %", "dev %", ".2f", "min", "mean deviation from the best"
)
SHORTFALL = Measure(
    "mean_shortfall",
    "Mean shortfall, %",
    "short %",
    ".2f",
    "min",
    "mean shortfall, which is the deviation, at most 100",
)
CHANCE = Measure(
    "mean_chance", "Mean chance", "chance", ".1%", "max", "mean share of test scenarios on time"
)
SHORT_OF_CHANCE = Measure(
    "mean_shortfall",
    "Mean shortfall, points",
    "short",
    ".2f",
    "min",
    "mean points below the best chance",
)
FAILED = Measure(
    "failed_runs", "Failed runs", "failed", ".0f", None, "runs that failed, and have no row"
)
ON_TIME = Measure("on_time_count", "On time", "on time", ".0f", "max", counts_runs=True)
CRITICAL_PATH = Measure(
    "critical_path_deviation",
    "Above critical path, %",
    "CP %",
    ".2f",
    "min",
    "mean excess over the critical path",
)
BEST_KNOWN = Measure(
    "best_known_deviation",
    "Above best known, %",
    "known %",
    ".2f",
    "min",
    "mean excess over the best known makespan",
)
EFFORT = (
    Measure("mean_schedules", "Schedules a run", "schedules", ",.0f", None),
    Measure("mean_seconds", "Seconds a run", "seconds", ".4f", "min", is_timing=True),
)
PUBLISHED = tuple(
    Measure(f"published_{column.key}", column.heading, column.brief, column.style, column.best)
    for column in (BEST, ABOVE_MEAN, DEVIATION)
)


def _shortfall(objective: Objective) -> Measure:
    if objective.is_probability:
        return SHORT_OF_CHANCE
    lateness = ", and 100 if late where the best is not" if objective.ranks_on_time_first else ""
    return replace(SHORTFALL, meaning=SHORTFALL.meaning + lateness)


def _mean_value(objective: Objective) -> list[Measure]:
    """A list with the `Measure` of the mean value, or [] if the summary has no such column."""
    if objective.is_probability:
        return [CHANCE]
    key, best = objective.mean_column, "max" if objective.maximize else "min"
    style, better = objective.value_format or ".6g", "higher" if objective.maximize else "lower"
    meaning = f"the objective's mean value, of which {better} is better"
    return [Measure(key, "Mean value", "value", style, best, meaning)] if key else []


def quality_measures(summary: pd.DataFrame, objective: Objective) -> list[Measure]:
    """The measures that a summary's tables show.

    Under the objective `makespan` every run is on time, so the count of runs on time says nothing.
    The tables instead show the distances from the critical path and from the best known makespan.
    """
    yardsticks = [measure for measure in (CRITICAL_PATH, BEST_KNOWN) if measure.key in summary]
    agree = np.allclose(
        summary[DEVIATION.key].astype(float), summary[SHORTFALL.key].astype(float), equal_nan=True
    )
    failed = [FAILED] if FAILED.key in summary else []
    sets = [table for _, table in groups(summary, "set")]
    runs = [RUNS] if any(map(has_unequal_runs, sets)) else []
    value = [measure for measure in _mean_value(objective) if measure.key in summary]
    if objective.is_probability:
        return [*runs, BEST, ABOVE_MEAN, *value, _shortfall(objective), *failed]
    return [
        *runs,
        BEST,
        ABOVE_MEAN,
        *value,
        DEVIATION,
        *([] if agree else [_shortfall(objective)]),
        *(yardsticks or [ON_TIME]),
        *failed,
    ]


def measure_of(key: str, objective: Objective) -> Measure:
    """The `Measure` for a numeric column of the summary. An unknown column gets defaults."""
    described = [RUNS, BEST, ABOVE_MEAN, DEVIATION, FAILED, ON_TIME, CRITICAL_PATH, BEST_KNOWN]
    described += [*EFFORT, _shortfall(objective), *_mean_value(objective)]
    plain = Measure(key, key.replace("_", " ").capitalize(), key, ",.6g", None)
    return next((measure for measure in described if measure.key == key), plain)


def verdict_measure(measures: list[Measure]) -> Measure:
    """The measure on which the verdict rests, which is normally the shortfall.

    `measures` omits the shortfall when it equals the deviation. In that case, returns `DEVIATION`.
    """
    return next((measure for measure in measures if measure.key == SHORTFALL.key), DEVIATION)

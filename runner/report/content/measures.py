"""How each figure of the summary is headed, written and ranked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.analysis.statistics import equal, groups


@dataclass(frozen=True)
class Measure:
    """One figure of the summary: its key, its two headings, and its format."""

    key: str
    heading: str
    brief: str
    style: str
    best: str | None  # "max", "min", or None where no value is the best
    meaning: str = ""  # of the brief heading
    counts_runs: bool = False

    def standings(self, table: pd.DataFrame) -> pd.Series:
        """What the rows are ranked by. Counts over unequal numbers of runs become shares."""
        values = table[self.key].astype(float)
        return values / table["runs"] if self.counts_runs and has_unequal_runs(table) else values

    def cells(self, table: pd.DataFrame) -> list[tuple[str, bool]]:
        """Each row's text, and whether it is the best. Where all rows agree, none is."""
        values = self.standings(table)
        is_best = np.zeros(len(values), bool)
        if self.best:
            is_best = equal(values, values.max() if self.best == "max" else values.min())
        if "failed_runs" in table:
            is_best = is_best & (table["failed_runs"].to_numpy() == 0)
        if is_best.sum() == values.notna().sum():
            is_best = np.zeros(len(values), bool)
        texts = ["-" if pd.isna(value) else format(value, self.style) for value in table[self.key]]
        return list(zip(texts, is_best, strict=True))


def has_unequal_runs(table: pd.DataFrame) -> bool:
    """Whether one set's configurations count different numbers of runs, those with none aside."""
    return bool(table["runs"][table["runs"] > 0].nunique() > 1)


RUNS = Measure("runs", "Runs", "runs", ".0f", None, "how many count; counts rank as shares of them")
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
    "mean shortfall, which is the deviation, at most 100, and 100 if late where the best is not",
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
    Measure("mean_seconds", "Seconds a run", "seconds", ".4f", "min"),
)
PUBLISHED = tuple(
    Measure(f"published_{column.key}", column.heading, column.brief, column.style, column.best)
    for column in (BEST, ABOVE_MEAN, DEVIATION)
)


def quality_measures(summary: pd.DataFrame) -> list[Measure]:
    """The measures that a summary's tables show.

    Under makespan every run is on time, so the yardsticks take that column's place.
    """
    yardsticks = [column for column in (CRITICAL_PATH, BEST_KNOWN) if column.key in summary]
    agree = np.allclose(
        summary[DEVIATION.key].astype(float), summary[SHORTFALL.key].astype(float), equal_nan=True
    )
    failed = [FAILED] if FAILED.key in summary else []
    sets = [table for _, table in groups(summary, "set")]
    runs = [RUNS] if any(map(has_unequal_runs, sets)) else []
    if CHANCE.key in summary:
        return [*runs, BEST, ABOVE_MEAN, CHANCE, SHORT_OF_CHANCE, *failed]
    return [
        *runs,
        BEST,
        ABOVE_MEAN,
        DEVIATION,
        *([] if agree else [SHORTFALL]),
        *(yardsticks or [ON_TIME]),
        *failed,
    ]


def verdict_measure(measures: list[Measure]) -> Measure:
    """The measure that shows the shortfall. It is the deviation where the two agree."""
    return next((measure for measure in measures if measure.key == SHORTFALL.key), DEVIATION)

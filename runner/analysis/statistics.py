"""Ranks the runs of each instance, and sums up each configuration, from a DataFrame of runs.

A run's "deviation" is the distance between the run's value and the instance's best value, in
percent of the best value. A run's "shortfall" is a similar measure that always lies between 0 and
100. The tests and verdicts use the shortfall. Runs are called "scored" once the function `scored`
has added these measures as columns.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from runner.analysis.comparable import check_comparable
from runner.analysis.objectives import by_objective, objective_of
from runner.arrays import Floats, Mask
from runner.display.escaping import plural
from solver.errors import InputError, warn
from solver.objectives.base import Objective

TOLERANCE = 1e-9
# The relative size below which `is_rounding_error` treats a value as floating-point error.
_ROUNDING = 1e-12
_KEYS = ["set", "instance", "config", "seed"]
_OPTIONAL: dict[str, str | float] = {
    "objective": "protection",
    "direction": "",
    "schedules": np.nan,
    "seconds": np.nan,
    "critical_path": np.nan,
    "best_known": np.nan,
}
COLUMNS = [*_KEYS, "value", "on_time", *_OPTIONAL]


def summarize(runs: pd.DataFrame) -> pd.DataFrame:
    """A summary with one row for each set and configuration.

    Each run is measured against the best run of the same instance in `runs`. An instance counts
    only if it has a row for every (configuration, seed) pair that occurs in the set.
    """
    check_comparable(runs)
    return summarize_scored(scored(runs))


def summarize_scored(runs: pd.DataFrame) -> pd.DataFrame:
    """Like `summarize`, but `runs` already has the columns that `scored` adds."""
    counted = runs[runs["complete"]]
    aggregates = {
        "instances": ("instance", "nunique"),
        "runs": ("value", "size"),
        "best_count": ("is_best", "sum"),
        "above_mean_count": ("above_mean", "sum"),
        "mean_deviation": ("deviation", "mean"),
        "on_time_count": ("on_time", "sum"),
        "mean_schedules": ("schedules", "mean"),
        "mean_seconds": ("seconds", "mean"),
    }
    for column, values in _columns_of_objectives(runs).items():
        counted = counted.assign(**{column: values})
        aggregates[column] = (column, "mean")
    aggregates["mean_shortfall"] = ("shortfall", "mean")
    table = counted.groupby(["set", "config"], sort=False).agg(**aggregates)
    table = table.reindex(pd.MultiIndex.from_frame(_pairs(runs)))
    counts = [name for name, (_, how) in aggregates.items() if how != "mean"]
    table[counts] = table[counts].fillna(0).astype("int64")
    return table.reset_index()


def _columns_of_objectives(runs: pd.DataFrame) -> dict[str, pd.Series]:
    """The extra summary columns that the objectives in `runs` need, keyed by column name.

    Each column has a value for each run. The caller averages the values.
    """
    columns: dict[str, list[pd.Series]] = {}
    for objective, rows in by_objective(runs):
        if objective.mean_column:
            columns.setdefault(objective.mean_column, []).append(rows["value"])
        for reference in objective.references:
            known = rows[reference].astype(float)
            if known.notna().any():
                percent_above = 100 * (rows["value"] - known) / known.where(known > 0)
                columns.setdefault(f"{reference}_deviation", []).append(percent_above)
    return {column: pd.concat(parts) for column, parts in columns.items()}


def _pairs(runs: pd.DataFrame) -> pd.DataFrame:
    """The (set, configuration) pairs, grouped by set and otherwise in order of appearance."""
    pairs = runs[["set", "config"]].drop_duplicates()
    return pairs.iloc[np.argsort(pd.factorize(pairs["set"])[0], kind="stable")]


def scored(runs: pd.DataFrame) -> pd.DataFrame:
    """Adds columns that compare each run with the other runs of its instance.

    The columns are `best`, `is_best`, `above_mean`, `too_late`, `shortfall`, `deviation` and
    `complete`. `too_late` marks a run that is late although another run is on time. `deviation` is
    NaN where the best value is 0. `complete` says whether the instance has all its runs.
    """
    runs = _checked(runs)
    instance = runs.groupby(["set", "instance"], sort=False).ngroup()
    parts = list(by_objective(runs)) or [(objective_of(runs), runs)]
    standings = [_standings(rows, instance[rows.index], objective) for objective, rows in parts]
    return runs.assign(complete=_complete_with_warning(runs, instance)).join(pd.concat(standings))


def _standings(runs: pd.DataFrame, instance: pd.Series, objective: Objective) -> pd.DataFrame:
    """The columns that `scored` adds, for runs with one objective."""
    largest = runs["value"].abs().groupby(instance).transform("max")
    is_zero = is_rounding_error(runs["value"], largest, objective)
    tier, score = objective.standing(runs["value"].mask(is_zero, 0.0), runs["on_time"])
    in_top_tier = tier == tier.groupby(instance).transform("max")
    best = score.where(in_top_tier).groupby(instance).transform("max")
    mean = score.groupby(instance).transform("mean")
    deviation = (100 * (best - score).abs() / best.abs()).mask(equal(score, best), 0.0)
    columns = {
        "best": objective.score(best),
        "is_best": in_top_tier & equal(score, best),
        "above_mean": (score > mean) | equal(score, mean),
        "deviation": deviation.where(best != 0),
        "too_late": ~in_top_tier,
        "shortfall": shortfall(score, best, ~in_top_tier, objective),
    }
    return pd.DataFrame(columns)


def shortfall(
    value: ArrayLike, best: ArrayLike, too_late: ArrayLike, objective: Objective
) -> Floats:
    """How far each value falls short of the best, from 0 to 100, by `objective.shortfall`.

    A run has a shortfall of 100 if its schedule is late while the best schedule is on time.
    """
    gap = np.where(equal(value, best), 0.0, objective.shortfall(value, best))
    return np.where(too_late, 100.0, gap)


def unit_of(objective: Objective) -> str:
    """The unit of the objective's shortfalls: "%" of the best value, or percentage "points"."""
    return "points" if objective.is_probability else "%"


def with_unit(number: str, unit: str) -> str:
    """A shortfall in words, such as "2.50%" or "2.50 points"."""
    return f"{number}%" if unit == "%" else f"{number} point{'' if number == '1' else 's'}"


def is_rounding_error(value: ArrayLike, largest: ArrayLike, objective: Objective) -> Mask:
    """Whether each value is so small that it is only floating-point error, and counts as 0.

    `largest` is the largest absolute value on the same instance.
    """
    return np.asarray(np.abs(value) <= _ROUNDING * np.maximum(largest, objective.size_of_terms))


def equal(first: ArrayLike, second: ArrayLike) -> Mask:
    """Whether values are equal to within the relative tolerance."""
    size = np.maximum(np.abs(first), np.abs(second))
    return np.asarray(np.abs(np.subtract(first, second)) <= TOLERANCE * size)


def groups(frame: pd.DataFrame, column: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yields each distinct name in a column with its rows, in order of first appearance."""
    return ((str(name), rows) for name, rows in frame.groupby(column, sort=False))


def instance_shortfalls(runs: pd.DataFrame) -> pd.DataFrame:
    """Each configuration's mean shortfall over the seeds, with a row for each instance.

    `runs` are the scored runs of one set.
    """
    counted = runs[runs["complete"]]
    means = counted.groupby(["instance", "config"], sort=False)["shortfall"].mean().unstack()
    return means.reindex(columns=runs["config"].unique()).sort_index()


def is_complete(runs: pd.DataFrame) -> pd.Series:
    """For each run, whether its instance has a row for every configuration and seed of the set."""
    pair = runs.groupby(["set", "config", "seed"], sort=False).ngroup()
    expected = pair.groupby(runs["set"]).transform("nunique")
    return runs.groupby(["set", "instance"], sort=False)["seed"].transform("size") == expected


def _complete_with_warning(runs: pd.DataFrame, instance: pd.Series) -> pd.Series:
    complete = is_complete(runs)
    for name, left_out in instance[~complete].groupby(runs["set"], sort=False).nunique().items():
        warn(
            f"set {name!r}: left out {plural(left_out, 'instance')} without a row for every "
            "configuration and seed"
        )
    return complete


def _checked(runs: pd.DataFrame) -> pd.DataFrame:
    """Keeps the columns that the statistics need, and refuses runs that cannot be compared."""
    required = [name for name in COLUMNS if name not in _OPTIONAL]
    if absent := [name for name in required if name not in runs.columns]:
        raise InputError(f"the runs lack the columns {', '.join(absent)}; keep them when filtering")
    defaults = {name: value for name, value in _OPTIONAL.items() if name not in runs.columns}
    runs = runs.assign(**defaults)[COLUMNS].reset_index(drop=True)
    if blank := [name for name in [*required, "objective"] if runs[name].isna().any()]:
        raise InputError(f"some runs have no {blank[0]}; drop those rows")
    categorical = dict.fromkeys(runs.select_dtypes("category"), object)
    runs = runs.astype({**categorical, "value": float, "on_time": bool})
    if (twice := runs.duplicated(_KEYS)).any():
        where = ", ".join(map(str, runs.loc[twice, _KEYS].iloc[0]))
        raise InputError(
            f"the run ({where}) appears twice; drop the duplicates, or when joining sweeps give "
            "their configurations different names"
        )
    named = [
        (name, objective) for objective, rows in by_objective(runs) for name in set(rows["set"])
    ]
    if len(set(named)) > len(dict(named)) or (runs.groupby("set")["objective"].nunique() > 1).any():
        raise InputError("a set mixes objectives, whose values cannot be compared; keep one")
    return runs

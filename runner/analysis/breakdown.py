"""Breaks a comparison down by instance, by a feature of the instances, and by a factor.

A feature is a measured property, such as resource strength. A factor is a setting that the
experiment varies, such as `slack`, and its values are called levels.
"""

import json
from collections.abc import Mapping

import numpy as np
import pandas as pd

from runner.analysis.statistics import groups
from runner.runs.levels import Levels, name_with, parsed_from_old_name

_MOST_LEVELS = 6
# If a set was generated with only a few target values of a feature, the measured values form
# clusters. Two clusters are separate if their gap exceeds this share of the feature's range.
_GAP = 0.08


def by_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """For each instance of one set: the best value, and the configurations that found it."""
    best = runs[runs["is_best"]].groupby("instance", sort=False)
    table = best[["value", "on_time", "best_known"]].first()
    return table.assign(found_by=best["config"].unique().map(list))


def by_feature(shortfalls: pd.DataFrame, feature: pd.Series) -> pd.DataFrame | None:
    """A table of mean shortfalls, with a column for each range of a feature.

    Returns None if the feature does not vary.
    """
    values = feature.reindex(shortfalls.index).dropna().astype(float).round(3)
    if values.nunique() < 2:
        return None
    columns = {}
    for _, members in values.groupby(np.searchsorted(_cuts(values), values)):
        span = "–".join(dict.fromkeys(f"{end:g}" for end in (members.min(), members.max())))
        columns[f"{span} (n = {len(members)})"] = shortfalls.loc[members.index].mean()
    return pd.DataFrame(columns)


def _cuts(values: pd.Series) -> list[float]:
    """Splits a feature's values into ranges, and returns the boundaries between the ranges.

    If the values form a few clusters, each cluster is a range. Otherwise the ranges are quartiles,
    or halves in a small set.
    """
    distinct = np.unique(values)
    if len(distinct) <= min(_MOST_LEVELS, max(2, len(values) // 2)):
        return list(distinct[:-1])
    cuts = distinct[:-1][np.diff(distinct) > _GAP * np.ptp(distinct)]
    sizes = np.bincount(np.searchsorted(cuts, values))
    if 1 < len(sizes) <= _MOST_LEVELS and sizes.min() >= max(2, len(values) // 12):
        return list(cuts)
    shares = [0.25, 0.5, 0.75] if len(values) >= 12 else [0.5]
    return list(np.minimum(np.quantile(values, shares, method="lower"), distinct[-2]))


def by_level(
    summary: pd.DataFrame, sets: Mapping[str, tuple[str, Levels]]
) -> dict[str, dict[Levels, pd.Series]]:
    """The configurations' mean shortfalls at each level, for each set that has several levels.

    `sets` maps the name of each set in the summary to a pair: the set's base name (the name without
    levels), and the set's levels.
    """
    means: dict[str, dict[Levels, pd.Series]] = {}
    for name, table in groups(summary, "set"):
        base, levels = sets[name]
        if levels:
            means.setdefault(base, {})[levels] = table.set_index("config")["mean_shortfall"]
    return {base: by_levels for base, by_levels in means.items() if len(by_levels) > 1}


def levels_in(runs: pd.DataFrame) -> dict[str, tuple[str, Levels]]:
    """The base name and the levels of each set in a frame of runs."""
    sets = {}
    for run in runs.drop_duplicates("set").to_dict("records"):
        name, base, stored = str(run["set"]), run.get("base_set"), run.get("levels")
        levels = tuple(json.loads(stored).items()) if isinstance(stored, str) else ()
        # The levels are parsed from the set's name only if `base_set` and `levels` cannot be used.
        # A frame from an earlier release lacks both columns, and both are out of date if the user
        # has renamed the set.
        is_described = isinstance(base, str) and name_with(base, levels) == name
        sets[name] = (str(base), levels) if is_described else parsed_from_old_name(name)
    return sets

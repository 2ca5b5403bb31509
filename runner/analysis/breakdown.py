"""Where a configuration wins: by instance, by a feature's level, and by a factor's."""

import re

import numpy as np
import pandas as pd

_MOST_LEVELS = 6
_GAP = 0.08  # of a feature's range: more than this parts two levels of a designed set
_LEVEL = re.compile(r"(.*?) ((?:(?:count|slack|seed|durations|policy)=\S+ ?)+)", re.S)


def by_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """Each instance's best value and who found it, from one set's scored runs."""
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
    """Parts a feature's values into ranges, and returns the largest value of each but the last.

    The ranges are a designed set's own levels if it has any, and otherwise quartiles.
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


def by_level(summary: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each set that was run at several levels, its mean shortfalls with a column for each."""
    found: dict[str, dict[str, pd.Series]] = {}
    for name, table in summary.groupby("set", sort=False):
        if match := _LEVEL.fullmatch(str(name)):
            found.setdefault(match[1], {})[match[2]] = table.set_index("config")["mean_shortfall"]
    return {name: pd.DataFrame(levels) for name, levels in found.items() if len(levels) > 1}

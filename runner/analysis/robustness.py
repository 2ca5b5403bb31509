"""What a stress test shows of one set. `runs` have their values and the test's measures."""

import pandas as pd

from runner.analysis import significance
from runner.display.escaping import plural

_MEANS = ["on_time_share", "mean_lateness", "mean_makespan", "mean_start_delay", "makespan"]


def by_config(runs: pd.DataFrame) -> pd.DataFrame:
    """Each configuration's mean measures, best first.

    `low` and `high` are the interval of the share on time, or without milestones of the makespan.
    """
    runs = runs.astype(dict.fromkeys(_MEANS, float))
    timed = runs["on_time_share"].notna().any()
    measure = "on_time_share" if timed else "mean_makespan"
    by_instance = runs.groupby(["instance", "config"])[measure].mean().unstack()
    table = (
        runs.groupby("config", sort=False)[_MEANS].mean().join(significance.intervals(by_instance))
    )
    return table.sort_values(measure, ascending=not timed, kind="stable")


def correlations(runs: pd.DataFrame) -> pd.Series:
    """The rank correlation of F with the share on time, on each instance where both vary."""
    pairs = runs[["value", "on_time_share"]].astype(float).round(12)
    ranks = pairs.groupby(runs["instance"]).rank()
    centred = ranks - ranks.groupby(runs["instance"]).transform("mean")
    sums = (centred**2).assign(both=centred.prod(axis=1)).groupby(runs["instance"]).sum()
    sums = sums[(sums["value"] > 0) & (sums["on_time_share"] > 0)]
    return sums["both"] / (sums["value"] * sums["on_time_share"]) ** 0.5


def does_protection_pay(runs: pd.DataFrame) -> str:
    """A sentence on whether a higher F goes with a higher share on time."""
    found = correlations(runs)
    if found.empty:
        return "On no instance do both F and the share on time vary, so they cannot be related."
    low, high = significance.intervals(found.to_frame("r")).to_numpy()[0]
    if len(found) < significance.FEWEST_INSTANCES:
        answer = "Too few instances tell whether a higher F goes with a higher share on time"
    elif low <= 0 <= high:
        answer = "Within an instance, F and the share on time show no clear relation"
    else:
        way = "higher" if low > 0 else "lower"
        answer = f"Within an instance, a higher F goes with a {way} share on time"
    interval = "" if pd.isna(low) else f" (95% interval {low:.2f} to {high:.2f})"
    return (
        f"{answer}: the mean rank correlation is {found.mean():.2f}{interval}. It is positive on "
        f"{(found > 0).sum():,} and negative on {(found < 0).sum():,} of the "
        f"{plural(len(found), 'instance')} where both vary."
    )

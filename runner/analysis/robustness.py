"""Compares one set's configurations by how their schedules fare in a stress test.

Throughout this module, `runs` has a row for each run, with the run's value and the measures from
the stress test. "F" means the value of the objective `protection`.
"""

import math
from collections.abc import Sequence

import pandas as pd

from runner.analysis import significance, verdict
from runner.display.escaping import listing, plural

_MEANS = ["on_time_share", "mean_lateness", "mean_makespan", "mean_start_delay", "makespan"]


def by_config(runs: pd.DataFrame) -> pd.DataFrame:
    """Each configuration's mean of each stress test measure, with the best configuration first.

    The columns `low` and `high` are the ends of the 95% interval of `on_time_share`. If there are
    no milestones, the interval is that of `mean_makespan`.
    """
    runs = runs.astype(dict.fromkeys(_MEANS, float))
    measure, values = _by_instance(runs)
    is_share = measure == "on_time_share"
    bounds = significance.intervals(values, most=1 if is_share else math.inf)
    table = runs.groupby("config", sort=False)[_MEANS].mean().join(bounds)
    return table.sort_values(measure, ascending=not is_share, kind="stable")


def _by_instance(runs: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """The name of the measure to rank by, and a table of that measure's means.

    The table has a row for each instance and a column for each configuration.
    """
    measure = "on_time_share" if runs["on_time_share"].notna().any() else "mean_makespan"
    return measure, runs.groupby(["instance", "config"])[measure].mean().unstack().astype(float)


def leader(runs: pd.DataFrame) -> tuple[str | None, str]:
    """Returns the leading configuration and a verdict in words.

    The leader is None unless one configuration beats all the others in the paired tests.
    """
    measure, values = _by_instance(runs)
    # The tests need costs, for which lower is better. Each makespan is divided by the lowest
    # makespan on the same instance, so that long projects do not outweigh short projects.
    if measure == "on_time_share":
        costs = -100 * values
    else:
        costs = 100 * values.div(values.min(axis=1).clip(lower=1), axis=0)
    if obstacle := significance.obstacle(costs):
        return None, obstacle
    tests, means = significance.run_tests(costs), costs.mean()
    first = verdict.leaders(means, tests, {})[0]
    if better := [winner for winner, loser in tests.beats if loser == first]:
        return (
            None,
            f"There is no clear leader: {listing(sorted(better))} beat {first} by the tests.",
        )
    beats_all = sum(winner == first for winner, _ in tests.beats) == len(means) - 1
    words = verdict.the_others([first], means, tests, len(costs))
    if measure == "mean_makespan" and means[first] < means[top := by_config(runs).index[0]]:
        words += (
            f" {top} has the lowest mean, but the tests take each makespan relative to its "
            f"instance's lowest, and by that {first} comes first."
        )
    return first if beats_all else None, words


def correlations(runs: pd.DataFrame) -> pd.Series:
    """For each instance, the rank correlation of the runs' `value` with their `on_time_share`.

    An instance is left out if either column is constant on that instance.
    """
    pairs = runs[["value", "on_time_share"]].astype(float).round(12)
    ranks = pairs.groupby(runs["instance"]).rank()
    centred = ranks - ranks.groupby(runs["instance"]).transform("mean")
    sums = (centred**2).assign(both=centred.prod(axis=1)).groupby(runs["instance"]).sum()
    sums = sums[(sums["value"] > 0) & (sums["on_time_share"] > 0)]
    return sums["both"] / (sums["value"] * sums["on_time_share"]) ** 0.5


def does_protection_pay(runs: pd.DataFrame, ranked: Sequence[str] = ()) -> str:
    """Sentences on whether runs with a higher protection value (F) are on time more often.

    `ranked` lists the configurations from best to worst by F. A few weak configurations are enough
    to produce a correlation. So a second sentence gives the correlation within the better half of
    `ranked`.
    """
    sentences = [f"Within an instance, {_relation(runs)}"]
    if 1 < len(half := ranked[: math.ceil(len(ranked) / 2)]) < len(ranked):
        among = _relation(runs[runs["config"].isin(half)])
        sentences.append(f"Among the better half by F ({listing(half, 5)}), {among}")
    return " ".join(sentences)


def _relation(runs: pd.DataFrame) -> str:
    """Says whether a higher F goes with being on time more often. The caller begins the sentence.

    The answer comes from a signed-rank test of the instances' correlations.
    """
    per_instance = correlations(runs).to_numpy().round(12)
    if not len(per_instance):
        return "F and the share on time never both vary, so they cannot be related."
    if len(per_instance) < significance.FEWEST_INSTANCES:
        answer, test = "too few instances tell whether F goes with the share on time", ""
    else:
        p_value = significance.signed_rank_p(per_instance)
        way = "lower" if significance.leans_negative(per_instance) else "higher"
        answer, test = f"a higher F goes with a {way} share on time", f" (p = {p_value:.2g})"
        if p_value >= significance.LEVEL:
            answer = "F and the share on time show no clear relation"
    return (
        f"{answer}: the mean rank correlation is {per_instance.mean():.2f}{test}. It is positive "
        f"on {(per_instance > 0).sum():,} and negative on {(per_instance < 0).sum():,} of the "
        f"{plural(len(per_instance), 'instance')} where both vary."
    )

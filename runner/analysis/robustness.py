"""What a stress test shows of one set. `runs` have their values and the test's measures."""

import math
from collections.abc import Sequence

import pandas as pd

from runner.analysis import significance, verdict
from runner.display.escaping import listing, plural

_MEANS = ["on_time_share", "mean_lateness", "mean_makespan", "mean_start_delay", "makespan"]


def by_config(runs: pd.DataFrame) -> pd.DataFrame:
    """Each configuration's mean measures, best first.

    `low` and `high` are the interval of the share on time, or without milestones of the makespan.
    """
    runs = runs.astype(dict.fromkeys(_MEANS, float))
    measure, values = _by_instance(runs)
    is_share = measure == "on_time_share"
    bounds = significance.intervals(values, most=1 if is_share else math.inf)
    table = runs.groupby("config", sort=False)[_MEANS].mean().join(bounds)
    return table.sort_values(measure, ascending=not is_share, kind="stable")


def _by_instance(runs: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """The measure that counts, and its table of instances by configurations."""
    measure = "on_time_share" if runs["on_time_share"].notna().any() else "mean_makespan"
    return measure, runs.groupby(["instance", "config"])[measure].mean().unstack().astype(float)


def leader(runs: pd.DataFrame) -> tuple[str | None, str]:
    """The configuration that beats every other in the paired tests, or None; and that in words."""
    measure, values = _by_instance(runs)
    # The tests take what is better when lower, and each instance's makespans on a like scale.
    if measure == "on_time_share":
        losses = -100 * values
    else:
        losses = 100 * values.div(values.min(axis=1).clip(lower=1), axis=0)
    if obstacle := significance.obstacle(losses):
        return None, obstacle
    tests, means = significance.run_tests(losses), losses.mean()
    first = verdict.leaders(means, tests, {})[0]
    if better := [winner for winner, loser in tests.beats if loser == first]:
        return (
            None,
            f"There is no clear leader: {listing(sorted(better))} beat {first} by the tests.",
        )
    beats_all = sum(winner == first for winner, _ in tests.beats) == len(means) - 1
    return first if beats_all else None, verdict.the_others([first], means, tests, len(losses))


def correlations(runs: pd.DataFrame) -> pd.Series:
    """The rank correlation of F with the share on time, on each instance where both vary."""
    pairs = runs[["value", "on_time_share"]].astype(float).round(12)
    ranks = pairs.groupby(runs["instance"]).rank()
    centred = ranks - ranks.groupby(runs["instance"]).transform("mean")
    sums = (centred**2).assign(both=centred.prod(axis=1)).groupby(runs["instance"]).sum()
    sums = sums[(sums["value"] > 0) & (sums["on_time_share"] > 0)]
    return sums["both"] / (sums["value"] * sums["on_time_share"]) ** 0.5


def does_protection_pay(runs: pd.DataFrame, ranked: Sequence[str] = ()) -> str:
    """Sentences on whether a higher F goes with a higher share on time.

    `ranked` has the configurations, the best by F first. Weak baselines alone can make a relation,
    so it is also given among the better half.
    """
    sentences = [f"Within an instance, {_relation(runs)}"]
    if 1 < len(half := ranked[: math.ceil(len(ranked) / 2)]) < len(ranked):
        among = _relation(runs[runs["config"].isin(half)])
        sentences.append(f"Among the better half by F ({listing(half, 5)}), {among}")
    return " ".join(sentences)


def _relation(runs: pd.DataFrame) -> str:
    """The end of a sentence on the relation, by the signed-rank test of the correlations."""
    found = correlations(runs).to_numpy().round(12)
    if not len(found):
        return "F and the share on time never both vary, so they cannot be related."
    if len(found) < significance.FEWEST_INSTANCES:
        answer, test = "too few instances tell whether F goes with the share on time", ""
    else:
        p_value = significance.signed_rank_p(found)
        way = "lower" if significance.leans_negative(found) else "higher"
        answer, test = f"a higher F goes with a {way} share on time", f" (p = {p_value:.2g})"
        if p_value >= significance.LEVEL:
            answer = "F and the share on time show no clear relation"
    return (
        f"{answer}: the mean rank correlation is {found.mean():.2f}{test}. It is positive on "
        f"{(found > 0).sum():,} and negative on {(found < 0).sum():,} of the "
        f"{plural(len(found), 'instance')} where both vary."
    )

"""Tests whether configurations differ, using each instance's mean shortfall over the seeds.

The functions give the same results as `scipy.stats`, and the test suite checks that. They are
implemented here because importing and calling `scipy.stats` takes longer than the rest of a small
sweep's report.
"""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from runner.analysis.comparable import check_comparable
from runner.analysis.statistics import instance_shortfalls, scored
from runner.arrays import Floats
from solver.errors import warn
from solver.support.validation import check_known

LEVEL = 0.05
FEWEST_INSTANCES = 6
# Shortfalls are rounded to this many decimals, so that two shortfalls still tie if they differ only
# by floating-point error.
DECIMALS = 9
# The signed-rank test is exact for up to `_MOST_EXACT` instances, or up to `_MOST_EXACT_IF_TIED` if
# some ranks are tied. Larger samples use the normal approximation.
_MOST_EXACT_IF_TIED, _MOST_EXACT = 13, 50
# The correction for skewness lengthens one side of a confidence interval by at most this factor.
# Without a limit, one outlier among a few instances would make the interval huge.
_MOST_STRETCH = 2
_NO_SKEW = 1e-9  # A skewness below this is only rounding error, and is not corrected for.
_PAIR_COLUMNS = {
    "config_a": object,
    "config_b": object,
    "wins": int,
    "ties": int,
    "losses": int,
    "mean_difference": float,
    "p_value": float,
}


def compare(runs: pd.DataFrame, against: str | None = None) -> pd.DataFrame:
    """A two-sided Wilcoxon signed-rank test for each pair of configurations in each set.

    With `against`, only the pairs with that baseline are tested, and the baseline is `config_b`.
    `wins` counts the instances on which `config_a` has the lower shortfall, and `mean_difference`
    is a's shortfall minus b's. `p_holm` is the p-value after Holm's correction within the set. Both
    p-values are NaN for a set with fewer than 6 instances, or in which everything ties.
    """
    check_comparable(runs)
    runs, tables = scored(runs), []
    check_known("configuration", against, runs["config"].unique())
    for name, group in runs.groupby("set", sort=False):
        shortfalls = instance_shortfalls(group)
        if against is not None and against not in shortfalls:
            warn(f"set {name!r} has no run of {against!r}, and is left out")
        tables.append(pairwise(shortfalls, against).assign(set=name))
    table = pd.concat(tables or [pairwise(pd.DataFrame()).assign(set="")], ignore_index=True)
    return table[["set", *_PAIR_COLUMNS, "p_holm"]]


def obstacle(shortfalls: pd.DataFrame, baseline: str | None = None) -> str | None:
    """A sentence that says why these shortfalls cannot be tested, or None if a test is possible."""
    if baseline is not None and baseline not in shortfalls:
        return f"The baseline {baseline} has no run in this set, so nothing is tested."
    if len(shortfalls.columns) < 2:
        return "There is only one configuration, so there is nothing to compare."
    if len(shortfalls) < FEWEST_INSTANCES:
        others = len(shortfalls.columns) - 1
        needed = instances_needed(math.comb(others + 1, 2) if baseline is None else others)
        return (
            f"The sample is too small to show any difference: that needs {needed} instances, "
            f"and this set has {len(shortfalls)}."
        )
    if (shortfalls.round(DECIMALS).nunique(axis=1) == 1).all():
        return "All configurations tie on every instance, so there is nothing to test."
    return None


def pairwise(shortfalls: pd.DataFrame, baseline: str | None = None) -> pd.DataFrame:
    """The rows that `compare` returns for one set.

    `shortfalls` has a row for each instance and a column for each configuration.
    """
    testable, rows = obstacle(shortfalls, baseline) is None, []
    columns = dict(zip(shortfalls.columns, shortfalls.to_numpy(float).T, strict=True))
    for first, second in _pairs(list(columns), baseline):
        exact = columns[first] - columns[second]
        difference = exact.round(DECIMALS)
        counts = [(difference < 0).sum(), (difference == 0).sum(), (difference > 0).sum()]
        mean = exact.mean() if len(exact) else np.nan
        rows.append(
            [first, second, *counts, mean, signed_rank_p(difference) if testable else np.nan]
        )
    table = pd.DataFrame(rows, columns=list(_PAIR_COLUMNS)).astype(_PAIR_COLUMNS)
    return table.assign(p_holm=holm(table["p_value"].to_numpy()))


def _pairs(configs: list[str], baseline: str | None) -> Iterable[tuple[str, str]]:
    if baseline is None:
        return itertools.combinations(configs, 2)
    return [(name, baseline) for name in configs if name != baseline] if baseline in configs else []


def signed_rank_p(difference: Floats) -> float:
    """The two-sided p-value of the signed-rank test on paired differences."""
    ranks = _signed_ranks(difference)
    has_equal_ranks = len(set(abs(ranks))) < len(ranks)
    if len(ranks) > (_MOST_EXACT_IF_TIED if has_equal_ranks else _MOST_EXACT):
        return math.erfc(abs(ranks.sum()) / math.sqrt(2 * (ranks @ ranks)))
    # Tied differences share a mean rank such as 2.5, so ranks are doubled to make integers.
    doubled = (2 * abs(ranks)).astype(int)
    # `chances[i]` is the probability that the positive doubled ranks sum to i, assuming that each
    # rank is equally likely to be positive or negative.
    chances = np.zeros(doubled.sum() + 1)
    chances[0] = 1
    for rank in doubled:
        chances[rank:] += chances[:-rank]
        chances /= 2
    smaller_sum = min(doubled[ranks > 0].sum(), doubled[ranks < 0].sum())
    return min(1.0, 2 * float(chances[: smaller_sum + 1].sum()))


def leans_negative(difference: Floats) -> bool:
    """Whether the negative differences have a larger rank sum than the positive differences.

    The answer can be True even if the mean difference is positive.
    """
    return bool(_signed_ranks(difference).sum() < 0)


def _signed_ranks(difference: Floats) -> Floats:
    """Drops the zeros, ranks the differences by size, and gives each rank its difference's sign."""
    difference = difference[difference != 0]
    sizes = abs(difference)
    below, up_to = (np.sort(sizes).searchsorted(sizes, side) for side in ("left", "right"))
    return np.asarray(np.sign(difference) * (below + 1 + up_to) / 2)


def friedman_p(shortfalls: pd.DataFrame) -> float:
    """The p-value of Friedman's test that all configurations are alike, corrected for ties."""
    configs = len(shortfalls.columns)
    ranks = shortfalls.round(DECIMALS).rank(axis=1).to_numpy() - (configs + 1) / 2
    statistic = (configs - 1) * (ranks.sum(axis=0) ** 2).sum() / (ranks**2).sum()
    return float(special.chdtrc(configs - 1, statistic))


def holm(p_values: Floats) -> Floats:
    """The p-values after Holm's correction, in the same order."""
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.asarray(np.minimum(adjusted, 1)[np.argsort(order)])


def mean_ranks(shortfalls: pd.DataFrame) -> pd.Series:
    return shortfalls.round(DECIMALS).rank(axis=1).mean()


def intervals(values: pd.DataFrame, most: float = 100) -> pd.DataFrame:
    """The 95% interval of each column's mean, for values from 0 to `most`.

    The interval is Student's t interval with Hall's correction for skewness, which lengthens the
    side with the longer tail. The quantile t becomes (cbrt(1 + 6a(t - a)) - 1) / 2a, where a =
    skewness / (6 sqrt(n)).
    """
    count, mean = len(values), values.mean()
    if count < 2:
        return pd.DataFrame(np.nan, index=values.columns, columns=["low", "high"])
    t, error = special.stdtrit(count - 1, 1 - LEVEL / 2), values.std() / math.sqrt(count)
    a = values.skew() / (6 * math.sqrt(count))
    a = a.where(a.abs() > _NO_SKEW)
    below, above = (((np.cbrt(1 + 6 * a * (q - a)) - 1) / (2 * a)).fillna(q) for q in (t, -t))
    ends = {
        "low": mean - error * below.clip(t, _MOST_STRETCH * t),
        "high": mean - error * above.clip(-_MOST_STRETCH * t, -t),
    }
    return pd.DataFrame(ends).clip(0, most)


def instances_needed(pairs: int) -> int:
    """The fewest instances that can show a significant difference when `pairs` pairs are tested.

    With fewer instances, even a win on every instance is not significant after Holm's correction.
    """
    return max(FEWEST_INSTANCES, math.floor(math.log2(2 * max(1, pairs) / LEVEL)) + 1)


@dataclass(frozen=True)
class Tests:
    """The outcome of all the significance tests of one set."""

    # The p-value of Friedman's test, or None if there is a baseline or only two configurations.
    friedman: float | None
    pairs: pd.DataFrame
    beats: set[tuple[str, str]]  # The (winner, loser) of each pair that differs significantly.

    @property
    def different(self) -> set[frozenset[str]]:
        """The pairs of configurations that differ significantly, as unordered pairs."""
        return set(map(frozenset, self.beats))

    def against(self, config: str) -> pd.DataFrame:
        """The rows of `pairs` that involve `config`, indexed by the other configuration's name.

        Where needed, the two sides of a row are swapped so that `config` is always `config_a`.
        """
        turned = self.pairs.rename(
            columns={
                "config_a": "config_b",
                "config_b": "config_a",
                "wins": "losses",
                "losses": "wins",
            }
        )
        both = pd.concat([self.pairs, turned.assign(mean_difference=-turned["mean_difference"])])
        return both[both["config_a"] == config].set_index("config_b")


def run_tests(shortfalls: pd.DataFrame, baseline: str | None = None) -> Tests:
    """Tests each configuration of a set against the baseline. Without a baseline, tests all pairs.

    When all pairs are tested, no pair counts as different unless Friedman's test finds a
    difference.
    """
    friedman = friedman_p(shortfalls) if baseline is None and len(shortfalls.columns) > 2 else None
    pairs, beats = pairwise(shortfalls, baseline), set()
    significant = pairs[(pairs["p_holm"] < LEVEL) & (friedman is None or friedman < LEVEL)]
    for first, second in zip(significant["config_a"], significant["config_b"], strict=True):
        difference = (shortfalls[first].to_numpy() - shortfalls[second].to_numpy()).round(DECIMALS)
        beats.add((first, second) if leans_negative(difference) else (second, first))
    return Tests(friedman, pairs, beats)

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from runner import compare
from runner.analysis import significance
from runner.report.content import cautions
from tests.support.frames import runs_with


def test_by_hand():
    # Of the 64 sign patterns on ranks 1 to 6, two are as extreme as a's against b or c. b - c has
    # only rank 2 positive, and three subsets have a sum of at most 2: p = 2 * 3 / 64.
    pairs = compare(runs_with(a=[0] * 6, b=[1, 4, 3, 4, 5, 6], c=[2, 2, 6, 8, 10, 12]))
    assert pairs.to_dict("list") == {
        "set": ["s"] * 3,
        "config_a": ["a", "a", "b"],
        "config_b": ["b", "c", "c"],
        "wins": [6, 6, 5],
        "ties": [0, 0, 0],
        "losses": [0, 0, 1],
        "mean_difference": pytest.approx([-23 / 6, -40 / 6, -17 / 6]),
        "p_value": [2 / 64, 2 / 64, 6 / 64],
        "p_holm": [6 / 64, 6 / 64, 6 / 64],
    }


def test_holm():
    assert significance.holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx(
        [0.09, 0.04, 0.09, 0.6]
    )


@pytest.mark.parametrize("size", [6, 9, 14, 60])
def test_agrees_with_scipy_where_ranks_tie(size):
    differences = np.random.default_rng(size).choice([-2.0, -1, 1, 2, 3], size)
    runs = runs_with(a=[*np.maximum(differences, 0), 0], b=[*np.maximum(-differences, 0), 0])
    assert compare(runs)["p_value"][0] == pytest.approx(stats.wilcoxon(differences).pvalue)


@pytest.mark.parametrize("size", [1, 2, 7, 13, 14, 50, 51, 400])
@pytest.mark.parametrize("shift", [-3, 0, 0.4])
def test_agrees_with_scipy_where_no_ranks_tie(size, shift):
    differences = np.random.default_rng(size).normal(shift, 1, size)
    expected = stats.wilcoxon(differences).pvalue
    assert significance.signed_rank_p(differences) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("levels", [2, 4, 1000])
def test_friedman_agrees_with_scipy(levels):
    table = np.random.default_rng(levels).integers(levels, size=(30, 5)) + np.eye(5)[0]
    expected = stats.friedmanchisquare(*table.T).pvalue
    assert significance.friedman_p(pd.DataFrame(table)) == pytest.approx(expected, rel=1e-9, abs=0)


def test_friedman_and_ranks_by_hand():
    # Rank sums 8, 16 and 24 over 8 instances give a statistic of 16, on 2 degrees of freedom.
    deviations = pd.DataFrame({"a": [0.0] * 8, "b": [1.0] * 8, "c": [2.0] * 8})
    tests = significance.run_tests(deviations)
    assert (tests.friedman, len(tests.different)) == (pytest.approx(math.exp(-8)), 3)
    assert list(significance.mean_ranks(deviations)) == [1, 2, 3]
    assert significance.run_tests(deviations[["a", "b"]]).friedman is None


def test_no_p_value_where_none_is_due():
    assert compare(runs_with(a=[0] * 5, b=[1] * 5))["p_holm"].isna().all()
    assert compare(runs_with(a=[0] * 9, b=[0] * 9))["p_holm"].isna().all()
    assert compare(runs_with(a=[0] * 9)).empty
    assert compare(runs_with(a=[0] * 9, b=[0] * 9, c=[1] * 9))["p_value"][0] == 1


def test_the_interval_matches_the_normal_one_for_many_instances():
    values = np.random.default_rng(1).normal(10, 2, 400)
    half = 1.96 * values.std() / 20
    bounds = significance.intervals(pd.DataFrame({"a": values, "constant": 3.0}))
    assert list(bounds.loc["a"]) == pytest.approx(
        [values.mean() - half, values.mean() + half], abs=0.02
    )
    assert list(bounds.loc["constant"]) == [3, 3]


@pytest.mark.parametrize(
    ("count", "draw", "mean", "least"),
    [
        (6, lambda rng, size: rng.normal(10, 2, size), 10, 0.95),
        (6, lambda rng, size: rng.exponential(3, size), 3, 0.92),
        (10, lambda rng, size: rng.exponential(3, size), 3, 0.935),
        (10, lambda rng, size: rng.exponential(3, size) * (rng.random(size) < 0.5), 1.5, 0.92),
        (30, lambda rng, size: rng.exponential(3, size) * (rng.random(size) < 0.5), 1.5, 0.95),
    ],
)
def test_the_intervals_coverage(count, draw, mean, least):
    bounds = significance.intervals(pd.DataFrame(draw(np.random.default_rng(0), (count, 10_000))))
    assert least < ((bounds["low"] <= mean) & (mean <= bounds["high"])).mean() < 0.98


@pytest.mark.parametrize("count", [6, 10, 30, 100])
def test_where_a_few_runs_are_late_an_interval_covers_or_is_cautioned(count):
    rng, misleading = np.random.default_rng(0), 0
    for _ in range(100):
        late = rng.random(count) < 0.1
        bounds = significance.intervals(
            pd.DataFrame(np.where(late, 100, rng.exponential(2, count)))
        )
        runs = pd.DataFrame({"instance": range(count), "config": "a", "too_late": late})
        covers = bounds["low"][0] <= 11.8 <= bounds["high"][0]
        misleading += not covers and not cautions.intervals(runs)
    assert misleading <= 8  # 5 are due, and chance adds up to 3

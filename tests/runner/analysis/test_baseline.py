"""The tests against a baseline."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import runner
from runner.analysis.statistics import scored
from runner.report.content.comparison import compare_set
from solver.errors import InputError
from tests.support.frames import runs_with


@pytest.mark.parametrize("instances", [9, 30, 80])
def test_they_agree_with_scipy_and_correct_over_the_variants_alone(instances):
    rng = np.random.default_rng(instances)
    values = rng.random((4, instances)) * 5 + [[0], [1], [0.5], [2]]
    values -= values.min(axis=0)
    deviations = dict(zip(["a", "full", "b", "c"], values, strict=True))
    table = runner.compare(runs_with(**deviations), against="full")
    assert list(table["config_a"]) == ["a", "b", "c"] and set(table["config_b"]) == {"full"}
    differences = [deviations[name] - deviations["full"] for name in "abc"]
    p_values = np.array([stats.wilcoxon(difference).pvalue for difference in differences])
    assert list(table["p_value"]) == pytest.approx(p_values)
    low, middle, high = np.sort(p_values)
    holm = np.minimum(np.maximum.accumulate([3 * low, 2 * middle, high]), 1)
    assert list(table["p_holm"].iloc[np.argsort(p_values)]) == pytest.approx(holm)
    assert list(table["mean_difference"]) == pytest.approx([d.mean() for d in differences])
    assert list(table["wins"]) == [(d < 0).sum() for d in differences]
    assert list(table["losses"]) == [(d > 0).sum() for d in differences]


def test_an_absent_baseline_is_named():
    runs = runs_with(a=[0] * 6, full=[1] * 6)
    with pytest.raises(InputError, match="did you mean 'full'"):
        runner.compare(runs, against="ful")
    both = pd.concat([runs, runs_with(a=[0], b=[1]).assign(set="t")])
    with pytest.warns(match="set 't' has no run of 'full'"):
        assert list(runner.compare(both, against="full")["set"]) == ["s"]


@pytest.mark.parametrize(
    ("deviations", "words"),
    [
        (
            {"full": [1] * 8, "up": [0] * 8, "down": [2] * 8, "same": [1] * 8},
            "up leads, with a mean shortfall of 0.00%. Against the baseline full, at the 0.05 "
            "level: up is better; down is worse; same cannot be told from it.",
        ),
        # All pairs of these 20 would need 13 instances.
        ({"full": [0] * 10, **{str(k): [k] * 10 for k in range(1, 20)}}, "18 and 19 are worse."),
        ({"full": [0] * 9, **{str(k): [k] * 9 for k in range(1, 20)}}, "needs 10 instances"),
        ({"full": [0, 1] * 4, "a": [1, 0] * 4}, "No other configuration can be told from full"),
        ({"a": [0] * 8, "b": [1] * 8}, "The baseline full has no run in this set"),
    ],
)
def test_verdicts(deviations, words):
    comparison = compare_set("s", scored(runs_with(**deviations)), {}, "full")
    assert words in comparison.verdict
    assert comparison.tests is None or comparison.tests.friedman is None

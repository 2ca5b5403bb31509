import numpy as np
import pandas as pd
import pytest

from runner import compare, summarize
from solver.errors import InputError, MilesweepWarning
from tests.support.frames import table


def figures(runs):
    columns = ["best_count", "above_mean_count", "mean_deviation"]
    return summarize(runs).set_index("config")[columns].T.to_dict("list")


def test_by_eye():
    # x: best 10, mean 8. y: best 4, mean 3.5.
    runs = table({"x": {"a": [10, 8], "b": [9, 5]}, "y": {"a": [4, 4], "b": [4, 2]}})
    assert figures(runs) == {"a": [3, 4, 20 / 4], "b": [1, 2, (10 + 50 + 50) / 4]}
    assert figures(runs[runs["config"] == "b"]) == {"b": [2, 2, pytest.approx((400 / 9 + 50) / 4)]}


def test_on_time_comes_first():
    runs = table({"x": {"a": [12], "b": [10], "c": [10]}}, late={("x", "a", 0), ("x", "c", 0)})
    assert figures(runs) == {"a": [0, 1, 20], "b": [1, 0, 0], "c": [0, 0, 0]}
    assert list(summarize(runs)["on_time_count"]) == [0, 1, 0]


def test_values_within_a_billionth_are_equal():
    runs = table({"x": {"a": [0.1 + 0.2], "b": [0.3], "c": [0.3]}})
    assert figures(runs) == {config: [1, 1, 0] for config in "abc"}


def test_a_best_of_zero_leaves_only_the_deviation():
    runs = table({"x": {"a": [0], "b": [-1]}, "y": {"a": [-2], "b": [-3]}})
    assert figures(runs) == {"a": [2, 2, 0], "b": [0, 0, 50]}


def test_makespan():
    runs = table(
        {"x": {"a": [50], "b": [60]}}, objective="makespan", critical_path=40, best_known=48
    )
    assert figures(runs) == {"a": [1, 1, 0], "b": [0, 0, 20]}
    assert list(summarize(runs)["critical_path_deviation"]) == [25, 50]
    assert list(summarize(runs)["best_known_deviation"]) == [pytest.approx(100 / 24), 25]
    assert "best_known_deviation" not in summarize(runs.assign(best_known=None))


def test_an_incomplete_instance_is_left_out_with_a_warning():
    runs = table({"x": {"a": [1, 1], "b": [1, 1]}, "y": {"a": [4, 4], "b": [4]}})
    with pytest.warns(MilesweepWarning, match="left out 1 instance"):
        summary = summarize(runs)
    assert summary[["instances", "runs"]].to_numpy().tolist() == [[1, 2], [1, 2]]


def test_order_categories_and_emptiness():
    runs = table({"x": {"z": [1], "a": [2]}})
    assert list(summarize(runs.astype({"config": "category"}))["config"]) == ["z", "a"]
    assert summarize(runs.iloc[:0]).empty


def test_a_doubled_run_is_refused():
    runs = table({"x": {"a": [1]}})
    with pytest.raises(InputError, match="appears twice"):
        summarize(pd.concat([runs, runs]))


def test_the_shortfall_sees_lateness_and_is_bounded():
    values = {"a": [10], "late": [10], "near": [9], "far": [-5000]}
    runs = table(
        {"x": values, "zero": {c: [v[0] - 10] for c, v in values.items()}}, late={("x", "late", 0)}
    )
    assert list(summarize(runs)["mean_shortfall"]) == [0, 100 / 2, (10 + 100) / 2, 100]


def test_a_best_within_rounding_of_zero_is_zero():
    runs = table(
        {"x": {"a": [-5.6e-17], "b": [0.0], "c": [-0.5]}, "y": {"a": [2], "b": [2], "c": [1]}}
    )
    assert figures(runs) == {"a": [2, 2, 0], "b": [2, 2, 0], "c": [0, 0, 50]}


@pytest.mark.parametrize("function", [summarize, compare])
@pytest.mark.parametrize(
    ("column", "cells"), [("deadlines", [[5, 9], [5, 10]]), ("critical_path", [7, 8])]
)
def test_joined_sweeps_on_other_problems_are_refused(function, column, cells):
    runs = table({"x": {"a": [1], "b": [2]}}).assign(**{column: cells})
    with pytest.raises(InputError, match=f"s/x are not on one problem: .* {column}"):
        function(runs)


def test_joined_sweeps_with_other_weights_warn():
    runs = table({"x": {"a": [4], "b": [3]}}).assign(protections=[np.array([1.0, 2.0])] * 2)
    with pytest.warns(MilesweepWarning, match="no one set of weights gives the values of s/x"):
        summarize(runs)

"""A configuration's earlier versions: their rows, their source, and the line that compares them."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import runner
from tests.support.sweeps import INSTANCES, assert_same_rows, experiment, milesweep, own_algorithm

pytestmark = pytest.mark.usefixtures("no_figures")
ONE_LIST = "problem.evaluate(problem.random_order(rng)); return"


def _run(body, seeds=(1, 2), out="out"):
    head = f'objective = "makespan"\nseeds = {list(seeds)}'
    experiment(head, INSTANCES.replace("= 2", "= 6"), own_algorithm(body), steps=20)
    return milesweep("run", "e.toml", "--out", out, "--workers", 0)


def _names(folder="out"):
    return runner.load(folder, history=True)["config"].unique().tolist()


def test_an_edit_is_compared_with_the_version_before_on_shared_runs():
    assert "mine@" not in _run(ONE_LIST).err
    old = runner.load("out")
    said = _run("pass", seeds=(2, 3))
    new = runner.load("out")
    before, after = (runs[runs["seed"] == 2]["value"].to_numpy() for runs in (old, new))
    assert (after < before).any()
    assert (
        f"mine against mine@1, on the 6 runs that both have: better on {(after < before).sum()} "
    ) in said.err
    assert (
        f"equal on {(after == before).sum()}, worse on 0; "
        f"mean value {after.mean():.5g} against {before.mean():.5g}.\n"
    ) in said.err
    assert "mine@1" not in said.out + Path("out/report.html").read_text()
    assert set(new["config"]) == set(pd.read_parquet("out/summary.parquet")["config"]) == {"mine"}
    everything = runner.load("out", history=True)
    assert_same_rows(
        everything[everything["config"] == "mine@1"].assign(config="mine").reset_index(drop=True),
        old[old["seed"] == 2].reset_index(drop=True),
    )
    table = milesweep("report", "out", "--against", "mine@1", "--format", "csv").out
    (pair,) = pd.read_csv(io.StringIO(table)).itertuples()
    gains = 100 * (before - after) / after
    assert (pair.config_b, pair.wins, pair.losses) == ("mine@1", (gains > 0).sum(), 0)
    assert pair.mean_difference == pytest.approx(-gains.mean())
    assert pair.p_value == pytest.approx(stats.wilcoxon(gains[gains > 0]).pvalue)
    (version,) = json.loads(Path("out/history.json").read_text())
    assert ONE_LIST in version["config"]["sources"]["mine.py"]
    assert "mine@1" not in _run("pass", seeds=(2, 3, 4)).err


def test_numbers_stay_through_crashes_undone_edits_and_merges():
    _run(ONE_LIST, [1])
    _run("1 / 0", [1])
    assert "mine against mine@1," in _run("pass", [1]).err and _names() == ["mine", "mine@1"]
    assert "0 to compute" in _run(ONE_LIST, [1]).err and _names() == ["mine", "mine@2"]
    assert "mine against mine@1," in _run("rng.random()", [1]).err
    assert milesweep("merge", "out", "--into", "joined").code == 0
    assert _names() == ["mine", "mine@1", "mine@2"]
    assert_same_rows(runner.load("joined", history=True), runner.load("out", history=True))


def test_a_changed_budget_is_named_and_a_damaged_history_costs_no_rows():
    runner.run(experiment(), "out", workers=0, report=False)
    said = milesweep("run", experiment(steps=50), "--out", "out", "--workers", 0)
    assert "ga against ga@1 (which had 100 steps), on the 4 runs" in said.err
    Path("out/history.json").write_text("{")
    assert len(runner.load("out")) == 12
    with pytest.raises(ValueError, match=r"history\.json is damaged"):
        runner.load("out", history=True)


def _run_split(body, steps):
    head = f'objective = "makespan"\nbudget = {{ steps = {steps} }}\nsplit_by = "budget"'
    runner.run(experiment(head, INSTANCES, own_algorithm(body)), "out", workers=0, report=False)
    runs = runner.load("out", history=True)
    return runs.groupby(["set", "config"])["schedules"].max().to_dict()


def test_versions_and_their_numbers_stay_when_budgets_are_added_and_removed():
    _run_split(ONE_LIST, [5])
    assert _run_split("pass", [5]) == {("g", "mine"): 5, ("g", "mine@1"): 1}
    at_five = {("g steps=5", "mine"): 5, ("g steps=5", "mine@1"): 1}
    assert _run_split("pass", [5, 9]) == at_five | {("g steps=9", "mine"): 9}
    second = {("g steps=5", "mine@2"): 5, ("g steps=9", "mine@2"): 9}
    assert _run_split("rng.random()", [5, 9]) == at_five | second | {("g steps=9", "mine"): 9}
    assert _run_split("rng.random()", [5]) == {
        ("g", "mine"): 5,
        ("g", "mine@1"): 1,
        ("g", "mine@2"): 5,
    }


def test_the_table_against_a_version_names_its_budget_and_needs_its_runs():
    for steps in (100, 50):
        runner.run(experiment(steps=steps), "out", workers=0, report=False)
    table = milesweep("report", "out", "--against", "ga@1").out
    assert "The budgets differ: ga@1 had 100 steps a run." in table
    runner.run(experiment("seeds = [3]", steps=50), "out", workers=0, report=False)
    refused = milesweep("report", "out", "--against", "ga@1")
    assert refused.code == 2 and "ga@1 has no run on the present" in refused.err


def test_a_version_that_cannot_be_tested_against_is_refused_with_the_cause():
    _run_split(ONE_LIST, [5, 9])
    _run_split("pass", [5, 9])
    for body, steps, cause in [
        ("pass", [3, 4], "mine@1 ran with 5 steps and 9 steps, and mine now has no such budget"),
        (ONE_LIST, [5, 9], "mine@1 is the present mine again"),
    ]:
        _run_split(body, steps)
        refused = milesweep("report", "out", "--against", "mine@1")
        assert refused.code == 2 and cause in " ".join(refused.err.split())

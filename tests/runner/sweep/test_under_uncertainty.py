"""Sweeps, reports and commands for `chance` and `expected-makespan`."""

import csv
import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import runner
import solver
from runner.store import journal
from tests.support.data import ROOT
from tests.support.frames import table
from tests.support.sweeps import CONFIGS, INSTANCES, assert_same_rows, experiment, milesweep

CHANCE = """objective = "chance"
budget = { schedules = 2000 }
milestones = { slack = 0.2 }
uncertainty = { durations = ["low", "high"], scenarios = 200 }
"""
MORE = '[[configs]]\nalgorithm = ["hybrid", "rule"]'


@pytest.fixture
def runs(no_figures):
    greedy = (
        INSTANCES.replace('"g"', '"own"') + 'uncertainty = { durations = "u2", policy = "greedy" }'
    )
    return runner.run(experiment(CHANCE, INSTANCES + greedy, CONFIGS + MORE), "out", workers=0)


def test_rows_are_the_stress_tests_whatever_the_workers(runs):
    assert list(runs["set"].unique()) == ["g durations=low", "g durations=high", "own"]
    assert_same_rows(runner.run("e.toml", "two", workers=2), runs)
    for _, row in runs.iterrows():
        test = json.loads(row["uncertainty"])
        test.pop("training")
        outcome = solver.stress(
            runner.project("out", row), row["starts"], order=row["order"], **test
        )
        assert row["value"] == outcome.on_time_share
    tested = runner.stress("out", "u2", "greedy", 200, workers=0)
    assert list(tested["on_time_share"][runs["set"] == "own"]) == list(
        runs["value"][runs["set"] == "own"]
    )
    said = " ".join(milesweep("report", "out", "--format", "markdown").out.split())
    assert "own chance" in said and "tested on u2 durations, greedy, 200 scenarios" in said

    with pytest.raises(ValueError, match="some have the uncertainty"):
        runner.summarize(runs[runs["set"] != "own"].assign(set="joined"))


@pytest.mark.parametrize(
    ("column", "change", "message"),
    [
        ("value", lambda value: value + 0.005, "but its order gives"),
        ("order", lambda order: order[::-1], "its order is invalid"),
        ("order", lambda order: sorted(order), "not what the policy makes of its order"),
    ],
)
def test_verify_rechecks_values_and_orders(runs, column, change, message):
    assert milesweep("verify", "out").code == 0
    part = next(Path("out/journal").iterdir())
    stored = pq.read_table(part)
    rows = [row | {column: change(row[column])} for row in stored.to_pylist()]
    pq.write_table(pa.Table.from_pylist(rows, stored.schema), part)
    with part.open("rb") as stream:
        part.rename(part.with_name(f"0-{journal.checksum(stream)}.parquet"))
    said = milesweep("verify", "out")
    assert said.code == 1 and message in said.out


def test_the_figures_go_by_training_scores():
    runs = runner.run(experiment(CHANCE.replace('["low", "high"]', '"high"')), "out", workers=0)
    assert "It goes by training scores" in Path("out/report.html").read_text()
    ends = runs["trace_values"].map(lambda trace: trace[-1])
    short = 100 * (ends.groupby(runs["instance"]).transform("max") - ends)
    drawn = [line.get_ydata()[-1] for line in runner.plot(runs, "convergence").axes[0].lines]
    assert sorted(drawn) == pytest.approx(sorted(short.groupby(runs["config"]).mean()))


def test_show_and_the_csv_use_the_order(runs):
    row = runs[runs["set"] == "own"].sort_values("value", ascending=False, kind="stable").iloc[0]
    said = milesweep("show", "out", row["instance"], "--set", "own", "--csv", "plan.csv").out
    order = " ".join(str(activity + 1) for activity in row["order"])
    assert f"chance {row['value']:.1%}" in said and f"order to keep to: {order}" in said
    assert f"Every deadline holds in {row['value']:.1%}" in said
    assert " ".join(line["task"] for line in csv.DictReader(Path("plan.csv").open())) == order  # noqa: SIM115


def test_a_chance_falls_short_in_points_and_is_ranked_by_value_alone():
    runs = table({0: {"a": [0.04], "b": [0.01]}}, late=[(0, "a", 0)], objective="chance")
    summary = runner.summarize(runs)[["best_count", "mean_chance", "mean_shortfall"]]
    assert summary.to_numpy().ravel() == pytest.approx([1, 0.04, 0, 0, 0.01, 3])
    runs = table({0: {"a": [50], "b": [55]}}, objective="expected-makespan", critical_path=40)
    summary = runner.summarize(runs)[["mean_shortfall", "critical_path_deviation"]]
    assert summary.to_numpy().ravel() == pytest.approx([0, 25, 10, 37.5])


@pytest.mark.usefixtures("no_figures")
def test_expected_makespan_ignores_milestones_and_other_objectives_take_no_uncertainty():
    runs = runner.run(experiment("objective = 'expected-makespan'"), "out", workers=0)
    assert not runs["deadlines"].map(len).any() and (runs["value"] > runs["makespan"]).all()
    assert "order" not in runner.run(experiment(), "plain", workers=0)
    said = milesweep("run", experiment("uncertainty = { durations = 'low' }"))
    assert said.code == 2 and "uncertainty: it belongs to the objectives chance and" in said.err


def test_the_planners_question():
    shutil.copy(ROOT / "examples/house.csv", ".")

    def solve(*flags):
        said = milesweep("solve", "house.csv", *flags)
        return " ".join((said.out + said.err).split())

    said = solve("--objective", "chance", "--stress", "medium", "--schedules", 50_000)
    for words in (
        "medium durations, in-order",
        "sampling error: ",
        "chance activities",
        "The order to keep to",
        "0.5 to 2.25 times",
        "none overtakes",
    ):
        assert words in said
    assert "not optimised" not in said
    said = solve("--stress", "high", "--policy", "greedy")
    assert (
        "only settles who goes first" in said
        and "not optimised. For that, use --objective chance" in said
    )
    assert "railway can only delay" in solve("--objective", "chance", "--policy", "railway")
    row = json.loads(milesweep("solve", "house.csv", "--objective", "chance", "--json").out)
    assert row["value"] == row["on_time_share"] and 1_990_000 < row["schedules"] <= 2_000_000

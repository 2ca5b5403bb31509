"""Factors, best known values, single schedules, planning, joining and stress tests."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import runner
import solver
from runner.store import journal
from tests.support.data import ROOT
from tests.support.projects import SMALL, as_rcp
from tests.support.sweeps import CONFIGS, INSTANCES, assert_same_rows, experiment, milesweep

pytestmark = pytest.mark.usefixtures("no_figures")
RUN = ("run", "e.toml", "--out", "out", "--workers", 0)
HOUSE = '[[instances]]\npath = "house.csv"\n'


def _files(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.filterwarnings("ignore:.*do not apply to own milestones")
def test_factors():
    shutil.copy(ROOT / "examples/house.csv", ".")
    own = INSTANCES.replace('"g"', '"two"') + "milestones = { count = 2 }\nweights = [1, 0]\n"
    runs = runner.run(
        experiment("milestones = { slack = [0.1, 0.5] }", INSTANCES + own + HOUSE), "out", workers=0
    )
    levels = (
        runs.fillna({"slack": -1}).groupby("set", sort=False)[["slack", "milestone_count"]].first()
    )
    assert levels.T.to_dict("list") == {
        "g slack=0.1": [0.1, 4],
        "g slack=0.5": [0.5, 4],
        "two slack=0.1": [0.1, 2],
        "two slack=0.5": [0.5, 2],
        "house": [-1, 3],
    }
    two = runs[runs["set"] == "two slack=0.1"]
    assert list(two["value"]) == list(two["protections"].map(min))
    assert Path("out/figures/2-two-factors.svg").exists()
    assert "0 to compute" in milesweep("run", experiment(""), "--out", "out", "--workers", 0).err


def test_best_known_values_records_and_alarms():
    Path("set").mkdir()
    for name, capacity in {"beaten": 3, "impossible": 4, "other": 5, "unlisted": 6}.items():
        Path(f"set/{name}.rcp").write_text(as_rcp(replace(SMALL, capacities=[capacity, 12])))
    Path("known.csv").write_text(
        "instance,ub,lb\nBeaten.rcp,9,7\nimpossible,9,8\nother,3,\ntypo,5,\n"
    )
    experiment("objective = 'makespan'", '[[instances]]\npath = "set"\nbest_known = "known.csv"')
    said, page = milesweep(*RUN), Path("out/report.html").read_text()
    known = runner.load("out").groupby("instance")["best_known"].first().dropna().to_dict()
    assert known == {"beaten": 9, "impossible": 9}
    for words in (
        "no value for 1 instance: unlisted",
        "matching no instance: typo",
        "as short as 3",
        "ALARM",
    ):
        assert words in said.err and words in page
    records = page.partition("Runs that beat the best known makespan (3)")[2].partition("</table>")[
        0
    ]
    assert "beaten" in records and "impossible" not in records


def test_show_and_project():
    shutil.copy(ROOT / "examples/house.csv", ".")
    Path("house.csv").write_text(Path("house.csv").read_text().replace("Roof", "=Roof"))
    runs = runner.run(experiment(instances=HOUSE + INSTANCES), "out", workers=0)
    assert runner.project("out", runs.iloc[0]) == solver.read_project("house.csv")
    row = next(runs.iloc[-1:].itertuples())
    replay = solver.solve(
        runner.project("out", row),
        row.algorithm,
        seed=row.seed,
        steps=100,
        **json.loads(row.params),
    )
    assert list(replay.starts) == list(row.starts)
    best = runs[runs["instance"] == row.instance]["value"].max()
    assert f"protection {best:.6f}" in milesweep("show", "out", row.instance).out
    said = milesweep("show", "out", "house", "--config", "ga", "--seed", 2, "--csv", "plan.csv")
    assert (
        "ga, seed 2" in said.out
        and "Order steel" in said.out
        and "\n'=Roof," in Path("plan.csv").read_text()
    )
    for arguments, message in {
        ("hose",): "did you mean 'house'",
        ("house", "--seed", 9): "unknown seed '9'",
        ("house", "--csv", "house.csv"): "it holds a project",
    }.items():
        said = milesweep("show", "out", *arguments)
        assert said.code == 2 and message in said.err


def test_a_dry_run_writes_nothing():
    experiment("budget = { seconds = 600 }")
    said = milesweep(*RUN, "--dry-run")
    assert (
        "6 runs, 6 to compute" in said.out
        and "Roughly 60 min" in said.out
        and not Path("out").exists()
    )
    runner.run(experiment(), "out", workers=0)
    before = _files("out")
    experiment("seeds = [1, 2, 3]", configs=CONFIGS + '[[configs]]\nalgorithm = "hybrid"')
    assert "24 runs, 12 to compute" in milesweep(*RUN, "--dry-run").out and _files("out") == before


def test_merge_joins_rechecks_and_leaves_the_sources_alone():
    whole = runner.run(experiment("seeds = [1, 2, 3]"), "whole", workers=0)
    shutil.copytree(ROOT / "tests/fixtures/format-1", "released")
    runner.run(experiment("seeds = [2, 3]"), "b", workers=0)
    before = _files("released"), _files("b")
    said = milesweep("merge", "released", "b", "--into", "out")
    assert (said.code, said.out) == (0, "Added 18 runs to out; 6 were there already.\n")
    assert_same_rows(runner.load("out").drop(columns="version"), whole.drop(columns="version"))
    assert (_files("released"), _files("b")) == before and milesweep("verify", "out").code == 0

    part = next(Path("b/journal").iterdir())
    table = pq.read_table(part)
    rows = table.to_pylist()
    rows[0]["value"] += 1
    pq.write_table(pa.Table.from_pylist(rows, table.schema), part)
    with part.open("rb") as stream:
        part.rename(part.with_name(f"0-{journal.checksum(stream)}.parquet"))
    said = milesweep("merge", "b", "--into", "checked")
    assert (said.code, "value is" in said.out, len(runner.load("checked"))) == (1, True, 11)
    assert milesweep("merge", "b", "--into", "b").code == 2


def test_a_stress_test_of_a_released_folder():
    shutil.copytree(ROOT / "tests/fixtures/format-1", "out")
    before, runs = _files("out/journal"), runner.load("out")
    said = milesweep("stress", "out", "--scenarios", 200, "--workers", 0)
    distinct = len({(row.instance, tuple(row.starts)) for row in runs.itertuples()})
    assert said.code == 0 and f"{distinct} to test" in said.err and "On time" in said.out
    assert "0 to test" in milesweep("stress", "out", "--scenarios", 200).err
    frame = runner.stress("out", scenarios=200)
    pd.testing.assert_frame_equal(
        frame, pd.read_parquet("out/stress/high-in-order-200-seed0.parquet")
    )
    for (_, row), tested in zip(runs.iterrows(), frame.itertuples(), strict=True):
        outcome = solver.stress(runner.project("out", row), row["starts"], scenarios=200)
        assert (tested.run_id, tested.mean_lateness, tuple(tested.milestone_shares)) == (
            row["run_id"],
            outcome.mean_lateness,
            outcome.milestone_shares,
        )
    assert _files("out/journal") == before
    assert (
        "Stress test: high durations, in-order, 200 scenarios"
        in Path("out/report.html").read_text()
    )


def test_a_stress_test_of_a_makespan_sweep():
    runner.run(experiment("objective = 'makespan'"), "out", workers=0)
    frame = runner.stress("out", "u1", "railway", 50, workers=0)
    assert frame[["on_time_share", "milestone_shares", "mean_lateness"]].isna().all(axis=None)
    assert (frame["mean_makespan"] > runner.load("out")["makespan"] - 1).all()
    assert "Expected makespan" in Path("out/report.html").read_text()
    assert milesweep("stress", "nowhere").code == 2 and not Path("nowhere").exists()

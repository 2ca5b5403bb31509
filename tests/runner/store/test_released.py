"""Folders that a release wrote open whole and resume. The fixtures are never regenerated."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import runner
from tests.support.data import ROOT
from tests.support.sweeps import assert_same_rows, milesweep

pytestmark = pytest.mark.usefixtures("no_figures")
NEW = ["run_id", "version"]
FIXTURES = ROOT / "tests/fixtures"


def _assert_opens_whole(folder):
    written = pd.read_parquet(f"{folder}/runs.parquet")
    pd.testing.assert_frame_equal(runner.load(folder)[written.columns], written)
    assert milesweep("verify", folder).code == 0
    summary = pd.read_parquet(f"{folder}/summary.parquet")
    pd.testing.assert_frame_equal(runner.summarize(runner.load(folder))[summary.columns], summary)


def _assert_a_fresh_sweep_gives(written):
    fresh = runner.run("e.toml", "fresh", workers=0)
    assert_same_rows(
        fresh[written.columns].drop(columns="version"), written.drop(columns="version")
    )


def test_the_first_format():
    shutil.copytree(FIXTURES / "format-1", "out")
    _assert_opens_whole("out")
    reported = milesweep("report", "out", "--format", "csv").out.splitlines()
    without_shortfall = [line.rpartition(",")[0] for line in reported]
    assert without_shortfall == Path("out/summary.csv").read_text().splitlines()
    assert set(runner.load("out")[["slack", "activities"]].itertuples(index=False)) == {(0.5, 12)}
    Path("e.toml").write_text(json.loads(Path("out/experiment.json").read_text())["source"])
    assert "12 runs, 0 to compute" in milesweep("run", "e.toml", "--out", "out").err


def test_the_second_format_with_metrics_a_log_and_lists():
    shutil.copytree(FIXTURES / "format-2", ".", dirs_exist_ok=True)
    _assert_opens_whole("results")
    written = runner.load("results")
    assert set(written["metric_lists"].dropna()) == {10}
    log = milesweep("show", "results", written["instance"][0], "--config", "mine", "--log")
    assert log.out == "sampling\n"
    assert "8 runs, 0 to compute" in milesweep("run", "e.toml", "--out", "results").err
    assert "0 to test" in milesweep("stress", "results", "--scenarios", 50).err
    _assert_a_fresh_sweep_gives(written)


def test_a_folder_under_chance_with_factors():
    shutil.copytree(FIXTURES / "chance-6313a80", ".", dirs_exist_ok=True)
    _assert_opens_whole("results")
    written = pd.read_parquet("results/runs.parquet")
    assert "12 runs, 0 to compute" in milesweep("run", "e.toml", "--out", "results").err
    _assert_a_fresh_sweep_gives(written)


def test_the_third_format_with_an_own_objective_a_tuning_and_an_earlier_version():
    shutil.copytree(FIXTURES / "format-3", ".", dirs_exist_ok=True)
    _assert_opens_whole("results")
    written, tuning = runner.load("results"), pd.read_parquet("results/tuning.parquet")
    assert set(written["config"]) == {"ga", "ga-untuned", "sa"} and len(tuning) == 24
    assert set(runner.load("results", history=True)["config"]) - set(written["config"]) == {"sa@1"}
    assert ", 0 to compute" in milesweep("run", "e.toml", "--out", "results").err
    pd.testing.assert_frame_equal(runner.load("results"), written)
    assert "6 runs again: all the same" in milesweep("reproduce", "results", "--workers", 0).out


def test_a_study_with_a_function_a_program_factors_best_known_values_and_a_stress_test():
    shutil.copytree(FIXTURES / "study-ee1c199", ".", dirs_exist_ok=True)
    _assert_opens_whole("results")
    released = runner.load("results")
    tested = pd.read_parquet("results/stress/high-in-order-100-seed0.parquet")
    page = milesweep("report", "results", "--format", "html").out
    assert "Stress test: high durations" in page and "beat the best known makespan" in page

    said = milesweep("run", "e.toml", "--out", "results", "--workers", 0)
    assert said.code == 0 and "40 runs, 8 to compute" in said.err
    assert "Computing program again, because command went from revision 1 to 3: a" in said.err
    resumed = runner.load("results")
    kept = resumed[resumed["config"] != "program"]
    assert kept[["cpu_seconds", "trace_seconds", "peak_memory_mb", "cpu"]].isna().all(axis=None)
    assert "not on record for 32 runs" in " ".join(said.out.split())
    assert json.loads(Path("results/milesweep.json").read_text())["format_version"] == 3
    assert set(resumed["config"][resumed["run_id"] != released["run_id"]]) == {"program"}
    assert_same_rows(resumed[released.columns].drop(columns=NEW), released.drop(columns=NEW))
    assert "0 to test" in milesweep("stress", "results", "--scenarios", 100).err
    again = runner.stress("results", scenarios=100)[tested.columns]
    pd.testing.assert_frame_equal(again.drop(columns="run_id"), tested.drop(columns="run_id"))

    fresh = runner.run("e.toml", "fresh", workers=0)
    assert_same_rows(fresh.drop(columns="version"), resumed.drop(columns="version"))


def test_old_and_new_parts_merge_into_one(monkeypatch):
    shutil.copytree(FIXTURES / "format-1", "out")
    released = runner.load("out")
    source = json.loads(Path("out/experiment.json").read_text())["source"]
    Path("e.toml").write_text(source.replace("seeds = [1, 2]", "seeds = [1, 2, 3]"))
    monkeypatch.setattr("runner.store.writer.MOST_SMALL_PARTS", 1)
    runs = runner.run("e.toml", "out", workers=0)
    assert len(list(Path("out/journal").iterdir())) == 1 and milesweep("verify", "out").code == 0
    pd.testing.assert_frame_equal(
        runs[runs["seed"] < 3].reset_index(drop=True), released, check_dtype=False
    )

"""Unequal seeds and budgets, and outputs that must not go stale."""

import csv
import io
import re
from pathlib import Path

import pandas as pd
import pytest

import runner
import solver
from runner.sweep import computing, outputs
from tests.support.data import copy_case, psplib_folder
from tests.support.projects import SMALL, as_rcp
from tests.support.sweeps import INSTANCES, experiment, milesweep, write

pytestmark = pytest.mark.usefixtures("no_figures")


def _report(form, folder="out"):
    return " ".join(milesweep("report", folder, "--format", form).out.split())


def _summary():
    rows = csv.DictReader(io.StringIO(milesweep("report", "out", "--format", "csv").out))
    return {row["config"]: row for row in rows}


def _merge_unequal_seeds(seeds_of_b="[1]"):
    copy_case("studies/unequal-seeds")
    Path("b.toml").write_text(Path("b.toml").read_text().replace("[1]", seeds_of_b))
    for name in "ab":
        runner.run(f"{name}.toml", name, workers=0)
        runner.stress(name, scenarios=50, workers=0)
    assert milesweep("merge", "a", "b", "--into", "out").code == 0


def _interrupt_after_one_update(monkeypatch):
    def updates(*arguments, whole=computing._updates):
        yield next(update for update in whole(*arguments) if update.rows)
        raise KeyboardInterrupt

    monkeypatch.setattr(computing, "_updates", updates)


def test_a_merge_is_compared_on_the_seeds_that_all_have():
    _merge_unequal_seeds()
    assert [(row["runs"], row["budget"]) for row in _summary().values()] == [
        ("8", "300 schedules"),
        ("8", "1,500 schedules"),
    ]
    for form in ("text", "markdown", "latex", "html"):
        for words in ("Compared on seed 1 alone", "300 schedules", "1,500 schedules"):
            assert words in _report(form)
    assert list(runner.summarize(runner.load("out"))["runs"]) == [24, 8]
    said = milesweep("stress", "out", "--scenarios", 50)
    assert "0 to test" in said.err and "Means over 8 of 8 instances. Compared on seed 1" in said.out


def test_without_a_shared_seed_counts_rank_as_shares():
    _merge_unequal_seeds("[4]")
    rows = _summary()
    assert [(row["runs"], row["on_time_count"]) for row in rows.values()] == [
        ("24", "24"),
        ("8", "8"),
    ]
    assert "| sa | 300 schedules | 24 |" in _report("markdown") and "**24**" not in _report(
        "markdown"
    )
    assert f"**{rows['hybrid']['above_mean_count']}**" in _report("markdown")
    assert "24 runs" not in _report("text") and "counts rank as shares" in _report("text")


def test_added_seeds_drop_no_instance_and_an_interruption_leaves_nothing_stale(monkeypatch):
    instances = INSTANCES.replace("= 2", "= 10")
    runner.run(experiment("seeds = [1]", instances), "out", workers=0)
    assert "out of date" not in Path("out/report.html").read_text()
    with monkeypatch.context() as patch:
        _interrupt_after_one_update(patch)
        experiment("seeds = [1, 2, 3]", instances)
        assert milesweep("run", "e.toml", "--out", "out", "--workers", 0).code == 130
    assert 30 < len(pd.read_parquet("out/runs.parquet")) < 90
    assert "This page is out of date" in Path("out/report.html").read_text()
    assert {row["instances"] for row in _summary().values()} == {"10"}
    visible = re.sub(r"(?m)^%.*", "", milesweep("report", "out", "--format", "latex").out)
    for text in (" ".join(visible.split()), _report("markdown")):
        for words in ("10 instances, seed 1.", "100 steps", "Wilcoxon", "The sweep is partial"):
            assert words in text
    assert "On time" in milesweep("stress", "out", "--scenarios", 20, "--workers", 0).out
    runner.run("e.toml", "out", workers=0)
    assert "out of date" not in Path("out/report.html").read_text()


def test_projects_under_two_slacks_are_not_counted_twice():
    runner.run(experiment("milestones = { slack = [0.1, 0.5] }"), "out", workers=0)
    page = _report("html")
    assert page.count("2 instances, seed 1.") == 2 and not re.search("4 inst|Instances: 4", page)
    headings = re.findall(r"<button>(.*?)</button>", page)
    assert headings[0] == "Configuration" and re.match("Mean (shortfall|deviation)", headings[1])


def test_an_upgrade_rewrites_the_outputs(monkeypatch):
    with monkeypatch.context() as older:
        older.setattr(outputs, "_code", lambda: b"an older release")
        older.setattr(outputs, "as_csv", lambda summary: "an older summary")
        runner.run(experiment(), "out", workers=0)
    runner.run("e.toml", "out", workers=0)
    assert Path("out/summary.csv").read_text() == milesweep("report", "out", "--format", "csv").out


@pytest.mark.filterwarnings("ignore:.*plan.txt, which is not tracked")
def test_stress_figures_follow_the_schedule_not_the_run():
    write({"p.rcp": as_rcp(SMALL), "plan.txt": "0 0 3 3 5 7"})
    config = {
        "algorithm": lambda problem, rng, path: problem.submit(
            list(map(int, open(path).read().split()))  # noqa: SIM115
        ),
        "path": str(Path("plan.txt").absolute()),
    }
    timed = {"budget": {"seconds": 1}, "instances": [{"path": "p.rcp"}], "configs": [config]}
    first = runner.run(timed, "out", workers=0)
    runner.stress("out", policy="railway", workers=0)
    for part in Path("out/journal").iterdir():
        part.unlink()
    Path("plan.txt").write_text("1 1 4 4 6 8")
    again = runner.run(timed, "out", workers=0)
    assert first["run_id"][0] == again["run_id"][0] and first["value"][0] != again["value"][0]
    assert pd.read_parquet("out/stress/high-railway-1000-seed0.parquet").empty
    assert "No instance has all its runs tested" in _report("html")
    row = again.iloc[0]
    share = solver.stress(runner.project("out", row), row["starts"], policy="railway").on_time_share
    assert list(runner.stress("out", policy="railway")["on_time_share"]) == [share]
    assert f"{share:.1%}" in _report("html")


def test_psplibs_classes_stay_whole():
    instances = '[[instances]]\npsplib = "j30"\ninclude = ["*_2.sm", "*_3.sm"]'
    configs = '[[configs]]\nalgorithm = "rule"\nrule = ["lft", "spt"]'
    runner.run(experiment("", instances, configs), "out", psplib_folder("j30"), workers=0)
    table = _report("html").partition("By resource strength")[2].partition("</thead>")[0]
    assert re.findall(r">([0-9.–]+) \(n = 24\)", table) == ["0.2", "0.5", "0.7", "1"]

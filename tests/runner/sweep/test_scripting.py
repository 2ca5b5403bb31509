"""Sweeps from a script: no page, the projects, the order of the runs, and the time left."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import runner
from runner.execution.work import Update, Work
from runner.sweep.time_left import TimeLeft
from solver.model.budget import Budget
from tests.support.data import ROOT
from tests.support.sweeps import COMMAND, INSTANCES, experiment, own_algorithm


@pytest.mark.usefixtures("no_figures")
def test_without_a_report_the_tables_are_written_and_no_old_page_is_left():
    runner.run(experiment("seeds = [1]"), "out", workers=0)
    Path("out/figures/01-g-deviation.svg").touch()
    runs = runner.run(experiment(), "out", workers=0, report=False)
    assert len(runs) == 12 and not Path("out/report.html").exists()
    assert not os.listdir("out/figures")
    pd.testing.assert_frame_equal(pd.read_parquet("out/runs.parquet"), runs)
    pd.testing.assert_frame_equal(pd.read_parquet("out/summary.parquet"), runner.summarize(runs))
    runner.run("e.toml", "out", workers=0)
    assert Path("out/report.html").exists()


def test_the_released_columns_keep_their_order_and_types():
    shutil.copytree(ROOT / "tests/fixtures/chance-6313a80", ".", dirs_exist_ok=True)
    released = list(pq.read_schema("results/runs.parquet"))
    runner.run("e.toml", "results", workers=0, report=False)
    columns = list(pq.read_schema("results/runs.parquet"))
    assert [column for column in columns if column in released] == released


def test_params_has_the_defaults_of_built_in_algorithms_only():
    configs = own_algorithm("pass") + '[[configs]]\nalgorithm = "sa"'
    runs = runner.run(experiment("", configs=configs, steps=1), "out", workers=0, report=False)
    own, built_in = map(json.loads, runs["params"][:2])
    assert own == {"decoder": "serial"} and built_in["move"] == "insert"


def test_projects_are_those_that_an_experiment_runs_on():
    source = {"generate": {"activities": 12, "per_class": 3}, "milestones": {"count": 2}}
    keys = {"instances": [source], "configs": [{"algorithm": "random"}], "budget": {"steps": 1}}
    runs = runner.run(keys, "out", workers=0, report=False)
    projects = runner.projects(source)
    assert projects == [runner.project("out", row) for row in runs.itertuples()]
    assert [project.name for project in projects] == runs["instance"].tolist()
    assert [len(project.milestones) for project in projects] == [2, 2, 2]
    for bad, message in (("j30", "as a dictionary"), ({}, "exactly one of psplib")):
        with pytest.raises(ValueError, match=message):
            runner.projects(bad)


@pytest.mark.parametrize("budget", ["steps = 1", "seconds = 0.001"])
def test_the_sets_take_turns(budget):
    longer = INSTANCES.replace('"g"', '"h"').replace("per_class = 2", "per_class = 3, seed = 1")
    path = experiment(f"budget = {{ {budget} }}", INSTANCES + longer)
    runs = runner.run(path, "out", workers=0, report=False)
    assert "".join(runs["set"]) == "g" * 6 + "h" * 9
    assert "".join(runs.sort_values("finished_at")["set"]) == "ggghhh" * 2 + "hhh"


def test_the_time_left_corrects_each_kind_of_budget_by_its_own_runs():
    """Each run takes 0.5 s outside its search. The guess for 100 steps is far below their 30 s."""
    jobs = [SimpleNamespace(budget=budget) for budget in (Budget(seconds=2), Budget(steps=100))]
    work = Work(jobs, [""], np.array([30]), np.repeat([0, 1], 10), np.zeros(20, int), np.arange(20))
    left, now = TimeLeft(work), 0
    left.record(Update(workers=1), now)
    for run, seconds in [*((run, 2.0) for run in range(8)), (10, 30.0)]:
        now += seconds + 0.5
        left.record(Update(workers=1, done=[run], rows=[{"seconds": [seconds]}]), now)
    assert left.seconds() == pytest.approx(2 * 2.5 + 9 * 30.5)
    left.record(Update(workers=2, failures={11: "it raised"}), now)
    assert left.seconds() == pytest.approx((2 * 2 + 8 * 30 + 4.5) / 2)


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_printing_to_a_full_disk_is_a_plain_error():
    runner.run(experiment(), "out", workers=0, report=False)
    with open("/dev/full", "w") as full:
        for arguments in (["init"], ["run", "e.toml", "--out", "out", "--workers", "0"]):
            done = subprocess.run([*COMMAND, *arguments], stdout=full, stderr=subprocess.PIPE)
            assert done.returncode == 1 and b"Traceback" not in done.stderr
            assert done.stderr.splitlines()[-1].startswith(b"error: cannot write the output")
        assert Path("out/report.html").exists()
        assert subprocess.run([*COMMAND, "init"], stdout=full, stderr=full).returncode == 1

"""Editing an experiment computes only what is new, and never mixes in what is old."""

import json
import re
import shutil
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest

import runner
import solver
from solver.algorithms.annealing import Annealing
from tests.support.projects import SMALL, as_rcp
from tests.support.sweeps import (
    CONFIGS,
    INSTANCES,
    assert_same_rows,
    experiment,
    milesweep,
    own_algorithm,
)

pytestmark = pytest.mark.usefixtures("no_figures")
FILE = '[[instances]]\nset = "mine"\npath = "p.rcp"'


def computed(path="e.toml", out="out"):
    said = milesweep("run", path, "--out", out, "--workers", 0)
    assert said.code == 0, said.err
    return int(re.search(r"(\d+) to compute", said.err)[1])


@pytest.mark.parametrize(
    ("edit", "new"),
    [
        ({"head": "seeds = [3, 2, 1]"}, 6),
        ({"head": "seeds = [2]"}, 0),
        ({"head": "seeds = [1, 2]\nweights = [4, 3, 2, 1]"}, 0),
        ({"head": "seeds = [1, 2]\nweights = [4, 3, 2, 0]"}, 12),
        ({"head": "seeds = [1, 2]\nmilestones = { slack = 0.9 }"}, 12),
        ({"head": "seeds = [1, 2]\nobjective = 'makespan'"}, 12),
        ({"steps": 101}, 12),
        ({"instances": INSTANCES.replace("= 2", "= 3")}, 6),
        ({"instances": INSTANCES + INSTANCES.replace('"g"', '"again"')}, 0),
        ({"configs": CONFIGS + "crossover_rate = 0.6\nname = 'renamed'"}, 0),
        ({"configs": CONFIGS + "crossover_rate = 0.7"}, 4),
        ({"configs": "[[configs]]\nname = 'twin'\nalgorithm = 'sa'\n" + CONFIGS}, 0),
    ],
)
def test_an_edit_and_its_undoing(edit, new):
    assert computed(experiment()) == 12
    original = runner.load("out")
    assert computed(experiment(**edit)) == new
    assert_same_rows(pd.read_parquet("out/runs.parquet"), runner.run("e.toml", "fresh", workers=0))
    assert computed(experiment()) == 0
    pd.testing.assert_frame_equal(pd.read_parquet("out/runs.parquet"), original)
    assert f"Checked {12 + new} stored runs: all hold" in milesweep("verify", "out").out


def test_twins_are_computed_once():
    assert computed(experiment(configs=CONFIGS + "[[configs]]\nalgorithm = 'sa'")) == 12
    assert len(runner.load("out")) == 16


def test_a_moved_folder_and_a_renamed_experiment():
    computed(experiment())
    shutil.move("out", "moved")
    assert computed(experiment(path="other.toml"), "moved") == 0


def test_changed_contents_are_other_runs_and_milestones_do_not_count_for_makespan():
    Path("p.rcp").write_text(as_rcp(SMALL))
    assert computed(experiment("objective = 'makespan'", FILE)) == 3
    Path("p.milestones.csv").write_text("milestone,deadline,activities\nend,20,6")
    assert computed() == 0
    Path("p.rcp").write_text(as_rcp(SMALL).replace("3  12", "4  12"))
    assert computed() == 3


def test_an_edited_algorithm_recomputes_its_rows_alone(monkeypatch):
    assert computed(experiment(configs=CONFIGS + own_algorithm("pass"))) == 16
    own_algorithm("rng.random()")
    assert computed() == 4
    monkeypatch.setattr(Annealing, "revision", Annealing.revision + 1)
    assert computed() == 8


def test_a_finished_sweep_starts_nothing_and_restores_its_outputs(monkeypatch):
    computed(experiment())
    monkeypatch.setattr("runner.sweep.computing.compute", mock.Mock(side_effect=AssertionError))
    summary, written = (
        Path("out/summary.csv").read_text(),
        Path("out/report.html").stat().st_mtime_ns,
    )
    assert len(runner.run("e.toml", "out")) == 12
    assert Path("out/report.html").stat().st_mtime_ns == written
    Path("out/summary.csv").write_text("edited")
    runner.run("e.toml", "out")
    assert Path("out/summary.csv").read_text() == summary
    with pytest.raises(AssertionError):  # so the stand-in is where new work would go
        runner.run(experiment("seeds = [1, 2, 3]"), "out")


def test_solve_gives_a_rows_schedule():
    Path("p.rcp").write_text(as_rcp(SMALL))
    runs = runner.run(experiment(instances=FILE), workers=0)
    for row in runs.itertuples():
        params = json.loads(row.params)
        result = solver.solve(SMALL, row.algorithm, seed=row.seed, steps=100, **params)
        assert (list(result.starts), result.schedules) == (list(row.starts), row.schedules)
    printed = json.loads(
        milesweep("solve", "p.rcp", "--algorithm", "ga", "--seed", 2, "--steps", 100, "--json").out
    )
    assert (list(printed), printed["run_id"]) == (list(runs.columns), runs["run_id"].iloc[-1])

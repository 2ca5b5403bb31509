"""A set of strings has one order in every process that Milesweep starts."""

import json
import os
import subprocess
import sys

import pytest

import runner
from solver import Project, solve
from tests.support.clusters import LoopbackCluster
from tests.support.data import copy_case
from tests.support.sweeps import COMMAND, assert_same_rows, finish, start, write

HASH = "hash('task') % 1000"
RECORDING = f"def search(problem, rng): problem.record(hash={HASH}); problem.evaluate([0])"


def _fixed_hash():
    code = [sys.executable, "-S", "-c", f"print({HASH})"]
    return int(subprocess.check_output(code, env=os.environ | {"PYTHONHASHSEED": "0"}))


def test_a_program_gets_the_fixed_seed(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "1")
    write({"tool.py": f"print('metric hash', {HASH}); print('starts 0')"})
    result = solve(Project([1], [[0]], [1], [[]]), "command", command="python3 -S tool.py")
    assert result.metrics == {"hash": _fixed_hash()}


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["-E"]])
def test_solve_has_the_fixed_seed(flags, monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "1")
    write({"mine.py": RECORDING, "p.csv": "task,duration,predecessors\nA,5,"})
    arguments = ["solve", "p.csv", "--algorithm=mine.py:search", "--json"]
    printed = subprocess.check_output([COMMAND[0], *flags, *COMMAND[1:], *arguments])
    assert json.loads(printed)["metric_hash"] == _fixed_hash()


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_the_same_rows_without_ray_on_a_private_one_and_on_an_existing_one(monkeypatch):
    copy_case("algorithms/hash-order")
    monkeypatch.setenv("PYTHONHASHSEED", "1")
    private = runner.run("e.toml", "private", workers=1)
    monkeypatch.delenv("PYTHONHASHSEED")
    assert finish(start("run", "e.toml", "--out", "none", "--workers", 0)).code == 0
    assert_same_rows(runner.load("none"), private)
    cluster = LoopbackCluster()
    try:
        cluster.add_node(1, PYTHONHASHSEED="2")
        for name, value in cluster.environment.items():
            monkeypatch.setenv(name, value)
        assert_same_rows(runner.run("e.toml", "existing", address=cluster.address), private)
    finally:
        cluster.close()

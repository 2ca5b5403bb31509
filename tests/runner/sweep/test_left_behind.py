"""What a run leaves behind, or takes from outside its seed, reaches no row in silence."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import runner
from solver.hosting.functions import children
from solver.hosting.watchers import processes
from tests.support.clusters import needs_proc
from tests.support.sweeps import experiment, milesweep, own_algorithm, write

pytestmark = pytest.mark.usefixtures("no_figures")
ONE = "[[instances]]\ngenerate = { activities = 6 }"
IMPORTS = "import copy, numpy, random, sqlite3, subprocess, tempfile\n"


def _sweep(configs, workers=0):
    experiment("seeds = [1, 2]", ONE, configs, steps=1)
    said = milesweep("run", "e.toml", "--out", "out", "--workers", workers)
    assert said.code == 0, said.err
    return said.err


ANNEALER = """
import collections, numpy
class Cooling:
    __slots__ = ("heat", "last")
    def __init__(self):
        self.heat = 64
class Annealer:
    def __init__(self):
        self.cooling, self.trail = Cooling(), numpy.ones(2)
        self.memory = {"tabu": collections.deque([1], 5), "seen": {1}}
        self.heat = lambda: self.cooling.heat
    def __call__(self, problem, rng):
        has_run = hasattr(self, "has_run") or hasattr(self.cooling, "last")
        self.has_run = self.cooling.last = True
        self.cooling.heat /= 2
        self.trail *= 3
        self.memory["tabu"].append(2)
        self.memory["seen"].add(len(self.memory["seen"]) + 1)
        held = sum(map(len, self.memory.values()))
        problem.record(heat=self.heat(), trail=self.trail.sum(), held=held, has_run=int(has_run))
        problem.evaluate(problem.random_order(rng))
whole, method = Annealer(), Annealer().__call__
"""


@pytest.mark.parametrize("name", ["whole", "method"])
def test_every_run_finds_a_callable_object_as_it_was_made(name):
    write({"annealer.py": ANNEALER})
    assert "warning" not in _sweep(f'[[configs]]\nalgorithm = "annealer.py:{name}"')
    columns = [f"metric_{name}" for name in ("heat", "trail", "held", "has_run")]
    assert runner.load("out")[columns].to_numpy().tolist() == [[32, 6, 4, 0]] * 2


def test_every_run_finds_the_arguments_of_a_partial_as_they_were_sent():
    def search(problem, rng, tabu, trail):
        tabu.append(1)
        trail += 1
        problem.record(held=len(tabu) + trail.sum())
        problem.evaluate(problem.random_order(rng))

    configs = [{"name": "tabu", "algorithm": partial(search, tabu=[], trail=np.zeros(2))}]
    study = {"instances": [{"generate": {"activities": 6}}], "seeds": [1, 2], "configs": configs}
    assert list(runner.run(study, "out", workers=0, report=False)["metric_held"]) == [3, 3]


@pytest.mark.parametrize(
    ("before", "body", "warning"),
    [
        ("class G:\n    rng = random.Random(1)", "G.rng.random()", "draws from G.rng"),
        ("def f(r=random.Random(1)):\n    r.random()", "f()", "draws from f.r"),
        ("ALL = {'a': [numpy.random.default_rng(1)]}", "ALL['a'][0].random()", "draws from ALL"),
        ("", "numpy.random.default_rng().random()", "without a seed"),
        ("from numpy.random import default_rng", "default_rng(seed=None)", "without a seed"),
        ("", "random.Random().random()", "without a seed"),
        (
            "from random import random as a\nfrom numpy.random import rand as b",
            "a(); b(); r = random.Random(); r.seed(3); copy.deepcopy(r); random.Random(0); "
            "numpy.random.default_rng(0); numpy.random.RandomState(1); "
            "next(tempfile._RandomNameSequence())",
            None,
        ),
    ],
)
def test_randomness_that_the_seed_does_not_fix_is_named(before, body, warning):
    errors = _sweep(own_algorithm(body, before=IMPORTS + before))
    assert errors.count("warning") == bool(warning) and (warning or "") in errors


@pytest.mark.parametrize(
    "body",
    [
        "os.system('echo 1 >> work')",
        "subprocess.run(['sh', '-c', 'echo 1 >> $0', 'work'])",
        "db = sqlite3.connect('work'); db.execute(f'create table t{rng.integers(10**9)}(x)'); "
        "db.close()",
    ],
)
def test_a_file_that_a_program_writes_is_named_as_shared_and_not_as_an_input(body):
    errors = _sweep(own_algorithm(body, before=IMPORTS))
    assert errors.count("warning") == 1 and "writes work in the folder that all runs" in errors


SPINNING = """
def spin(problem):
    with open(HERE / "pids", "a") as pids:
        print(subprocess.Popen(["sh", "-c", "while :; do :; done"]).pid, file=pids)
"""


@needs_proc
@pytest.mark.parametrize("workers", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_process_that_is_left_working_is_ended(workers, monkeypatch):
    monkeypatch.setattr(children, "_LAST_WORK_SECONDS", 0.05)
    errors = _sweep(own_algorithm("spin(problem)", before=IMPORTS + SPINNING), workers)
    assert "left a process working" in errors
    assert children.come_to_rest()
    assert not any(map(processes.is_working, map(int, Path("pids").read_text().split())))


@needs_proc
def test_an_idle_process_is_kept():
    before = IMPORTS + "import functools\n@functools.cache\ndef server():\n"
    before += "    return os.posix_spawnp('sleep', ['sleep', '999'], os.environ)"
    try:
        errors = _sweep(own_algorithm("problem.record(pid=server())", before=before))
        (pid,) = set(runner.load("out")["metric_pid"])
        assert "warning" not in errors and pid in processes.children(os.getpid())
    finally:
        children.end_all()
    os.waitpid(int(pid), 0)

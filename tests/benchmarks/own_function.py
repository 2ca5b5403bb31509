"""What a sweep adds to the cost of a user's function. The figures are ratios of CPU time.

python -m tests.benchmarks.own_function [brief_runs] [deep_copies]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np

from runner.execution.worker import Worker
from runner.experiment.resolve import resolve
from runner.runs import logs
from runner.sweep.driver import work_for
from solver.formats.writers import as_patterson
from tests.benchmarks.common import main, show
from tests.support.data import ROOT
from tests.support.projects import generated

BRIEF = "def search(problem, rng):\n    problem.evaluate(problem.random_order(rng))\n"
ROUNDS = 15


def brief_runs():
    """A worker's time for a run of one schedule on 120 activities, against `random`"""
    configs = {
        "random": {"algorithm": "random"},
        "a function": {"algorithm": "brief.py:search"},
        "a function with a file": {"algorithm": "brief.py:search", "files": ["brief.py"]},
    }
    study = {
        "instances": [{"generate": {"activities": 120}}],
        "seeds": list(range(200)),
        "budget": {"schedules": 1},
        "configs": [{"name": name, **config} for name, config in configs.items()],
    }
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("brief.py").write_text(BRIEF)
        plan, problems = resolve(study, None)
        work = work_for(plan, problems, np.arange(len(plan)), None)
        seconds = _as_a_worker(work, Path(folder, "log"))
    for name, rounds in zip(configs, seconds, strict=True):
        ratio = statistics.median(own / base for own, base in zip(rounds, seconds[0], strict=True))
        show(name, f"{1000 * statistics.median(rounds):.3f} ms, {ratio:.2f} times")


def _as_a_worker(work, log):
    """The CPU seconds of a run of each job, in each round. Output goes to a log, as on a worker."""
    streams, copies = (sys.stdout, sys.stderr), [os.dup(1), os.dup(2)]
    logs.redirect_to(log)
    try:
        worker, seconds = Worker(), [[] for _ in work.jobs]
        worker.learn(dict(enumerate(work.jobs)))
        for _ in range(ROUNDS):
            for job, rounds in enumerate(seconds):
                shard = work.shard(np.flatnonzero(work.job_of == job).tolist())
                began, result = time.process_time(), worker.compute(shard)
                rounds.append((time.process_time() - began) / len(result.seconds))
                assert not result.errors, result.errors
        return seconds
    finally:
        logs._workers_log, (sys.stdout, sys.stderr) = None, streams
        for number, copy in enumerate(copies, start=1):
            os.dup2(copy, number)


# A process of its own, which no sweep has touched. It runs the search once for each line it reads.
OUTSIDE = """
import sys, solver, alg
project = solver.read_project("project.rcp")
for _ in sys.stdin:
    result = solver.solve(project, alg.search, objective="makespan", schedules=2000)
    print(result.cpu_seconds, flush=True)
"""


def deep_copies():
    """A search that uses copy.deepcopy, in a sweep against outside one (target: at most 1.05)"""
    study = {
        "objective": "makespan",
        "instances": [{"path": "project.rcp"}],
        "budget": {"schedules": 2000},
        "configs": [{"algorithm": "alg.py:search"}],
    }
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("alg.py").write_text((ROOT / "tests/cases/algorithms/deep-copies/alg.py").read_text())
        Path("project.rcp").write_text(as_patterson(generated(120)))
        plan, problems = resolve(study, None)
        work, worker = work_for(plan, problems, np.arange(1), None), Worker()
        searches, runs = [], []
        worker.learn({0: work.jobs[0]})
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-c", OUTSIDE], **pipes) as outside:
            for _ in range(2 * ROUNDS):
                print(file=outside.stdin, flush=True)
                alone, began = float(outside.stdout.readline()), time.process_time()
                result = worker.compute(work.shard([0]))
                runs.append((time.process_time() - began) / alone)
                assert not result.errors, result.errors
                searches.append(result.rows["cpu_seconds"][0] / alone)
    show("the search in a sweep", f"{statistics.median(searches):.3f} times")
    show("with the worker's steps around it", f"{statistics.median(runs):.3f} times")


if __name__ == "__main__":
    main(__doc__, [brief_runs, deep_copies])

"""The record of a run, through real Ray: metrics, logs, time, memory and the set-up."""

import getpass
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from runner.runs.machines import cpu_model
from tests.support.clusters import needs_proc
from tests.support.programs import TWO, command
from tests.support.sweeps import experiment, milesweep, write

pytestmark = [needs_proc, pytest.mark.filterwarnings("ignore:.*no precedence was found")]
ALGORITHMS = """
import ctypes, logging, os, subprocess, sys, time
import numba, numpy as np

logging.basicConfig(level=logging.INFO)

def counting(problem, rng):
    print("hello <b>\\x1b[31m")
    logging.info("logged")
    ctypes.CDLL(None).puts(b"from C")
    problem.record(restarts=1, share=np.float32(0.5))
    problem.record("restarts", 3)
    problem.evaluate([0, 1])

@numba.njit
def compiled(problem, rng):
    for restarts in range(5):
        problem.record("restarts", restarts)
        problem.record("restarts_too", True)
    while True:
        problem.evaluate(problem.random_order(rng))

def chatty(problem, rng):
    for line in range(20_000):
        print("line", line)
    problem.evaluate([0, 1])

def hungry(problem, rng, mb):
    np.ones(mb * 2**17)
    problem.evaluate([0, 1])

def parent(problem, rng, mb):
    code = f"import time; held = b'x' * {mb} * 2**20; time.sleep(0.5)"
    subprocess.run([sys.executable, "-S", "-c", code], check=True)
    problem.evaluate([0, 1])

def failing(problem, rng, how):
    print(f"about to {how}")
    if how == "raise":
        problem.record(**{"no good": 1})
    if how == "crash":
        os._exit(1)
    held = b"x" * 300 * 2**20
    while how == "resist":
        try:
            time.sleep(20)
        except BaseException:
            pass
    time.sleep(20)
    print("woke")
"""
PROGRAM = """
import sys, time
held = b"x" * int(sys.argv[1]) * 2**20
while time.process_time() < 0.2:
    pass
print("on stderr", file=sys.stderr)
sys.stdout.write("thinking\\nmetric lines come last\\nstarts 0 0\\nmetric restarts 7\\n")
"""


def _function(name, function, more=""):
    return f'[[configs]]\nname = "{name}"\nalgorithm = "own.py:{function}"\n{more}\n'


def _sweep(configs, workers):
    write({"own.py": ALGORITHMS, "prog.py": PROGRAM, "two.csv": "task,duration\nA,5\nB,5"})
    experiment("memory_limit_mb = 200\nobjective = 'makespan'", TWO, "".join(configs), steps=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("runner.report.figures.catalogue.drawings", lambda *_: [])
        return milesweep("run", "e.toml", "--out", "out", "--workers", workers)


def _git(*arguments):
    command = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", *arguments]
    return subprocess.check_output(command, text=True).strip()


def _log(config, folder="out"):
    return milesweep("show", folder, "two", "--config", config, "--log")


@pytest.mark.slow
def test_metrics_logs_time_and_memory():
    said = _sweep(
        [
            _function("counting", "counting"),
            _function("compiled", "compiled"),
            _function("chatty", "chatty"),
            _function("hungry-{mb}", "hungry", "mb = [150, 400, 20]"),
            _function("parent-{mb}", "parent", "mb = [100, 300]"),
            _function("{how}", "failing", "how = ['raise', 'sleep']"),
            command("program-{mb}", f"{sys.executable} -S prog.py {{mb}}", "mb = [100, 300]"),
            '[[configs]]\nalgorithm = "rule"',
        ],
        workers=1,
    )
    runs = pd.read_parquet("out/runs.parquet").set_index("config")
    recorded = runs.filter(like="metric_").dropna(how="all").fillna(-1).T.to_dict("list")
    assert recorded == {
        "counting": [3, -1, 0.5],
        "compiled": [4, 1, -1],
        "program-100": [7, -1, -1],
    }
    assert "counting (restarts 3, share 0.5)" in " ".join(said.out.split())
    assert "metric_restarts_too" in Path("out/report.html").read_text()

    assert _log("counting").out == "hello <b>\\x1b[31m\nINFO:root:logged\nfrom C\n"
    assert sorted(_log("program-100").out.splitlines()) == [
        "metric lines come last",
        "on stderr",
        "thinking",
    ]
    chatter = _log("chatty").out
    assert len(chatter) == 64 * 2**10 and chatter.endswith("line 19999\n")
    assert (_log("rule").out, "has no log" in _log("rule").err) == ("", True) and "log" not in runs

    peaks = runs["peak_memory_mb"]
    for config, used in {
        "hungry-150": 150,
        "hungry-20": 20,
        "parent-100": 100,
        "program-100": 100,
    }.items():
        assert used - 5 < peaks[config] < used + 25
    assert np.isnan(peaks["rule"])
    assert 0.2 <= runs["cpu_seconds"]["program-100"] < 0.5
    assert 0.01 < runs["cpu_seconds"]["parent-100"] < runs["seconds"]["parent-100"] - 0.4
    for row in runs.itertuples():
        assert len(row.trace_seconds) == 1 and 0 <= row.trace_seconds[0] <= row.seconds

    assert said.code == 1 and len(runs) == 8
    for config in ("hungry-400", "parent-300", "sleep", "program-300"):
        assert "it passed memory_limit_mb, which is 200, and was ended at" in _log(config).err
    assert re.search(
        r"'no good' will not do\n\(on .*\nIts log ends:\nabout to raise", _log("raise").err
    )
    assert "about to raise" in said.err and "about to sleep" in Path("out/report.html").read_text()


@pytest.mark.slow
def test_the_log_outlasts_its_worker_and_a_run_that_resists_the_limit_harms_no_other():
    failing = _function("{how}", "failing", "how = ['crash', 'resist']")
    _sweep([failing, _function("counting", "counting")], workers=2)
    assert re.search(r"its worker crashed.*\nIts log ends:\nabout to crash", _log("crash").err)
    assert re.search(
        r"passed memory_limit_mb.*\nIts log ends:\nabout to resist", _log("resist").err
    )
    assert list(runner.load("out")["config"]) == ["counting"]


def test_without_ray_a_log_is_both_shown_and_kept_and_the_limit_holds():
    said = _sweep(
        [_function("counting", "counting"), _function("sleep", "failing", "how = 'sleep'")], 0
    )
    assert "hello <b>" in said.err and "hello" not in said.out
    assert _log("counting").out.startswith("hello <b>\\x1b[31m\n")
    assert "it passed memory_limit_mb" in _log("sleep").err and "woke" not in said.err


@pytest.mark.usefixtures("no_figures")
@pytest.mark.slow
def test_the_set_up_is_kept_without_anything_private(monkeypatch):
    monkeypatch.setenv("SOME_SECRET", "hunter2")
    write({"own.py": ALGORITHMS, "two.csv": "task,duration\nA,5\nB,5"})
    experiment("", TWO, _function("chatty", "chatty"))
    for arguments in (
        ["init", "-q"],
        ["remote", "add", "origin", "elsewhere.invalid:repo"],
        ["add", "."],
        ["commit", "-qm", "."],
    ):
        _git(*arguments)
    commit = _git("rev-parse", "HEAD")
    said = " ".join(milesweep("run", "e.toml", "--out", "out", "--workers", 1).out.split())
    assert f"computed on 1 machine ({cpu_model()}; {os.cpu_count()} logical cores; " in said
    assert said.endswith(f"at git commit {commit[:12]}.")
    assert list(runner.load("out")["cpu"]) == [cpu_model()]
    experiment("seeds = [1, 2]", TWO, _function("chatty", "chatty"))
    runner.run("e.toml", "out", workers=0)
    stored = Path("out/experiment.json").read_text()
    assert json.loads(stored)["commits"] == [
        {"name": commit, "has_changes": False},
        {"name": commit, "has_changes": True},
    ]
    for private in ("hunter2", "elsewhere.invalid", str(Path.cwd()), f"/{getpass.getuser()}/"):
        assert private not in stored
    assert "with uncommitted changes" in milesweep("report", "out", "--format", "latex").out

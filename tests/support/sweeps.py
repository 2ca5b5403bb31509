"""Small experiments, and the command line."""

import contextlib
import io
import os
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pandas as pd

import runner
from runner import cli
from solver.kernels.language.cache import NOTICE

COMMAND = [sys.executable, "-P", "-c", "from runner.cli import main; main()"]
VOLATILE = [
    *("seconds", "cpu_seconds", "trace_seconds", "peak_memory_mb"),
    *("host", "cpu", "finished_at"),
]
INSTANCES = """
[[instances]]
set = "g"
generate = { activities = 12, resource_strength = 0.1, per_class = 2 }
"""
ONE_INSTANCE = "[[instances]]\ngenerate = { activities = 12 }"
CONFIGS = """
[[configs]]
name = "sa-{move}"
algorithm = "sa"
move = ["insert", "swap-all"]

[[configs]]
algorithm = "ga"
"""


def experiment(
    head="seeds = [1, 2]", instances=INSTANCES, configs=CONFIGS, path="e.toml", steps=100
):
    budget = "" if "budget" in head else f"budget = {{ steps = {steps} }}"
    Path(path).write_text(f"{head}\n{budget}\n{instances}\n{configs}", encoding="utf-8")
    return path


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def own_algorithm(body, name="mine", before=""):
    """Writes a search that runs `body` and then samples, and returns its `[[configs]]` table."""
    Path(f"{name}.py").write_text(
        f"import os, sys, time\nfrom pathlib import Path\nHERE = Path({os.getcwd()!r})\n{before}\n"
        f"def search(problem, rng, kind=None):\n    {body}\n"
        "    while True:\n        problem.evaluate(problem.random_order(rng))\n"
    )
    return f'[[configs]]\nname = "{name}"\nalgorithm = "{name}.py:search"\n'


def assert_same_rows(first, second):
    pd.testing.assert_frame_equal(
        *(rows.drop(columns=VOLATILE, errors="ignore") for rows in (first, second)),
        check_exact=True,
    )


@dataclass
class Said:
    code: int
    out: str
    err: str


def milesweep(*arguments):
    """The command, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["milesweep", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(action="default"),
    ):
        # The real command hides these. Here they may come from any earlier test's garbage.
        warnings.simplefilter("ignore", ResourceWarning)
        try:
            cli.main()
        except SystemExit as stop:
            # Whether kernels had to be compiled depends on the cache, and on the order of tests.
            return Said(stop.code, out.getvalue(), err.getvalue().replace(f"{NOTICE}\n", ""))


def start(*arguments, **options):
    """The command, in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes, **options)


def finish(process):
    try:
        out, err = process.communicate(timeout=180)
    finally:
        process.kill()
    return Said(process.returncode, out, err)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def stored(folder):
    return len(runner.load(folder)) if Path(folder, "experiment.json").exists() else 0

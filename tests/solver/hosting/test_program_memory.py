"""A program's memory and its detached children, with /proc and with psutil in its place."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from solver import api
from solver.errors import OverMemory
from solver.hosting.registry import configure
from solver.hosting.supervision import Supervision
from solver.hosting.watchers.families import FamilyWithoutProc
from solver.model.budget import Budget
from solver.objectives.makespan import Makespan
from tests.support.clusters import is_alive, needs_proc
from tests.support.projects import SMALL
from tests.support.sweeps import wait_until, write

pytestmark = needs_proc
GOOD = "starts 0 0 3 3 5 7"
HOLDING = f"""
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int count, char **words) {{
    long bytes = atol(words[1]) << 20;
    volatile char *held = malloc(bytes + 1);
    for (long at = 0; at < bytes; at += 1024) held[at] = 1;
    free((void *)held);
    puts("{GOOD}");
    if (count > 2) pause();
}}
"""


def _run(command, limit=None, **budget):
    budget = Budget(**budget or {"schedules": 1})
    method = configure("command", {"command": command}, budget)
    method = method.under(Supervision(lambda _: None, limit))
    return api.search(api.problem_for(SMALL, Makespan()), method, budget, 0)


@pytest.fixture(params=[True, False], ids=["proc", "psutil"])
def _either_system(request, monkeypatch):
    monkeypatch.setattr("solver.hosting.watchers.HAS_PROC", request.param)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_peak_of_a_small_c_program_is_its_own():
    write({"holding.c": HOLDING})
    subprocess.run(["cc", "holding.c", "-o", "holding"], check=True)
    least = _run("./holding 0 wait").peak_memory_mb
    assert 0 < least < 4 and _run("./holding 0 wait", limit=5).makespan == 7
    assert _run("./holding 3 wait").peak_memory_mb == pytest.approx(least + 3, abs=1)
    assert _run("./holding 40", schedules=2).peak_memory_mb == pytest.approx(least + 40, abs=2)


@pytest.mark.usefixtures("_either_system")
def test_the_limit_ends_a_program_whose_detached_child_passes_it():
    write({"greedy.py": "import time; held = b'x' * 80 * 2**20; time.sleep(99)"})
    write(
        {"tool.sh": f"(setsid {sys.executable} -S {Path.cwd()}/greedy.py &); sleep 60; echo {GOOD}"}
    )
    with pytest.raises(OverMemory, match="passed memory_limit_mb, which is 50"):
        _run("sh tool.sh", limit=50)


@pytest.mark.usefixtures("_either_system")
def test_a_detached_child_does_not_outlive_its_run():
    pid = Path("pid").absolute()
    detach = f"(setsid sh -c 'echo $$ > {pid}; exec sleep 99' &)"
    write({"tool.sh": f"{detach}; until [ -s {pid} ]; do sleep 0.01; done; echo {GOOD}"})
    assert _run("sh tool.sh", schedules=2).makespan == 7
    wait_until(lambda: not is_alive(pid.read_text().strip()), 10)


def test_a_detached_child_is_recognised_though_it_is_first_seen_during_exec(monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(sys, "path", list(sys.path))
    family = FamilyWithoutProc("")
    detach = ["sh", "-c", "sleep 99 >/dev/null & echo $!"]
    pid = int(subprocess.check_output(detach, env=os.environ))
    real_environ, during_exec = psutil.Process.environ, [{}]

    def environ(process):
        return during_exec.pop() if process.pid == pid and during_exec else real_environ(process)

    try:
        wait_until(lambda: psutil.Process(pid).cmdline() == ["sleep", "99"])
        monkeypatch.setattr(psutil.Process, "environ", environ)
        assert pid in family.members() and not during_exec
    finally:
        psutil.Process(pid).kill()


@pytest.mark.usefixtures("_either_system", "patient")
def test_a_wrappers_child_has_time_to_answer_sigterm():
    answer = f"trap 'sleep 0.05; echo {GOOD}; exit' TERM; echo starts 0 0 3 3 5 9"
    write({"child.sh": f"{answer}; while :; do sleep 9 & wait; done"})
    write({"tool.sh": f"sh {Path.cwd()}/child.sh; echo done"})
    assert _run("sh tool.sh {seconds}", seconds=0.01).makespan == 7

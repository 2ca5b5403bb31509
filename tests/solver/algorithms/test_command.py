import os
import sys
from pathlib import Path

import pytest

from solver import Milestone, read_project, solve
from solver.algorithms.registry import configure
from solver.errors import CommandFailed, InputError, MilesweepWarning
from solver.model.budget import Budget
from tests.support.clusters import is_alive
from tests.support.projects import SMALL
from tests.support.sweeps import wait_until

GOOD, LATE = "starts 0 0 3 3 5 7", "starts 0 0 3 3 5 9"


def _solve(script, arguments="", project=SMALL, **options):
    Path("tool").write_text(f"#!/bin/sh\n{script}\n")
    Path("tool").chmod(0o700)
    options.setdefault("objective", "makespan")
    return solve(project, "command", command=f"./tool {arguments}", **options)


def test_it_is_given_true_files_and_whole_words():
    project = SMALL.with_milestones([Milestone("1", 20, [5])])
    here = os.getcwd()
    script = f'cp "$1" {here}/a.rcp; cp "$2" {here}/b.sm; cp "$3" {here}/b.milestones.csv\n'
    script += f'echo "$4|$5|$6" > {here}/said; echo chatter; echo {LATE}; printf "{GOOD}"'
    arguments = "{instance} {instance_sm} {milestones} {note} --seed={seed} {seconds}"
    result = _solve(
        script, arguments, project, objective="protection", note="a b; $(c)", seed=7, seconds=30
    )
    assert (result.makespan, result.schedules) == (7, 2)
    assert Path("said").read_text() == "a b; $(c)|--seed=7|30\n"
    assert (read_project("a.rcp").digest, read_project("b.sm").digest) == (SMALL.digest,) * 2
    assert read_project("b.sm").milestones == project.milestones
    assert pytest.importorskip("psplib").parse("b.sm").num_activities == 6


@pytest.mark.parametrize("budget", [{"seconds": 0.3}, {"schedules": 1}])
def test_the_budget_ends_it_and_its_children(budget):
    pids = Path("pids").absolute()
    script = f"sleep 99 & echo $! $$ > {pids}; setsid sleep 99 & echo $! >> {pids}; echo {LATE}"
    assert _solve(f"{script}; sleep 99; echo {GOOD}", **budget).makespan == 9
    wait_until(lambda: not any(map(is_alive, pids.read_text().split())), 10)


def test_output_that_is_never_flushed_still_counts(monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    Path("tool.py").write_text(f"import time; print({GOOD!r}); time.sleep(99)")
    assert solve(SMALL, "command", command=f"{sys.executable} tool.py", seconds=0.2).makespan == 7


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (
            "echo out of memory >&2; kill -SEGV $$",
            r"(?s)crashed \(Segmentation fault\).*out of memory",
        ),
        ("echo 7", "ended without printing a line like"),
        (f"echo {GOOD}; echo hm >&2; echo starts 0 0 0 3 2 7", "(?s)over its capacity.*hm"),
        ("echo starts 0 0 3", "needs 6 whole start times"),
        (f"printf '{GOOD}'; exit 3", "exited with code 3"),
    ],
)
def test_failures(script, message):
    with pytest.raises(CommandFailed, match=message):
        _solve(script)


def test_a_crash_after_a_schedule_keeps_it():
    with pytest.warns(MilesweepWarning, match="exited with code 1 after printing a schedule"):
        assert _solve(f"echo {GOOD}; exit 1").makespan == 7


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"command": "./none {instance}"}, "'./none' was not found"),
        ({"command": "no-such-program"}, "not found on the PATH"),
        ({"command": "./plain"}, "is not executable"),
        ({"command": "echo {instanse}"}, "did you mean 'instance'"),
        ({"command": "echo {seconds}"}, "needs a budget in seconds"),
        ({"command": "echo", "tenure": 5}, "'tenure' is not in the command"),
        ({"command": "echo > out"}, "no shell runs it"),
        ({"command": "echo 'a"}, "mend its quotes"),
        ({}, "give the program"),
    ],
)
def test_refused_before_any_run(params, message):
    Path("plain").touch()
    with pytest.raises(InputError, match=message):
        configure("command", params, Budget(steps=1))


def test_the_files_that_it_names_travel_and_are_its_identity():
    def configured():
        return configure(
            "command", {"command": "sh tool.sh --with=data/{name}", "name": "a"}, Budget(steps=1)
        )

    Path("data").mkdir()
    Path("tool.sh").write_text('cat "${1#--with=}"')
    identities = []
    for name, text in (("a", LATE), ("b", "unused"), ("a", GOOD)):
        Path("data", name).write_text(text)
        identities.append(configured().identity)
    assert identities[0] == identities[1] != identities[2]
    assert set(configured().belongings.files) == {"tool.sh", "data/a"}

"""Users' programs, through real Ray."""

import os
import signal
from pathlib import Path

import pytest

import runner
from tests.support.clusters import is_alive, needs_proc
from tests.support.data import copy_case
from tests.support.programs import ORPHANS, TWO, command, pids
from tests.support.sweeps import experiment, finish, milesweep, start, wait_until, write


@needs_proc
@pytest.mark.usefixtures("no_figures")
@pytest.mark.slow
def test_final_answers_count_a_killed_program_fails_and_a_hung_one_leaves_nothing():
    copy_case("algorithms/final-answer")
    write(
        {
            "killed.sh": "echo starts 0 5; kill -9 $$",
            "wrapper.sh": "./prog",
            "prog": "#!/bin/sh\necho starts 0 0",
            "orphans.sh": ORPHANS.format(Path.cwd()),
        }
    )
    Path("prog").chmod(0o700)
    more = command("killed", "sh killed.sh") + command(
        "wrapper", "sh wrapper.sh", "files = ['prog']"
    )
    more += command("hung", "sh orphans.sh", "budget = { schedules = 1 }")
    Path("e.toml").write_text(f"run_timeout = 2.5\n{Path('e.toml').read_text()}{more}")
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 2)
    makespans = runner.load("out").set_index("config")["makespan"].to_dict()
    assert makespans == {"own-clock": 5, "on-sigterm": 5, "wrapper": 5}
    assert said.code == 1 and "was killed" in said.err and "run_timeout" in said.err
    assert len(pids()) == 6
    wait_until(lambda: not any(map(is_alive, pids())), 10)


@needs_proc
@pytest.mark.slow
def test_a_silent_program_is_reported_while_it_runs_and_sigterm_leaves_nothing():
    copy_case("algorithms/final-answer")
    hurry = "import solver.hosting.programs.following as f; f._SILENT_SECONDS = 0.1"
    write(
        {
            "orphans.sh": ORPHANS.format(Path.cwd()),
            "hurry.py": f"{hurry}\ndef search(problem, rng): problem.evaluate([0, 1])",
            "tmp/.keep": "",
        }
    )
    first = '[[configs]]\nalgorithm = "hurry.py:search"'
    experiment("", TWO, first + command("hung", "sh orphans.sh"))
    driver = start(
        "run", "e.toml", "--workers", 1, env=os.environ | {"TMPDIR": f"{Path.cwd()}/tmp"}
    )
    assert any("no schedule for a minute" in line for line in driver.stderr)
    driver.send_signal(signal.SIGTERM)
    assert finish(driver).code == 130 and len(pids()) == 2
    wait_until(lambda: not any(map(is_alive, pids())) and os.listdir("tmp") == [".keep"], 10)

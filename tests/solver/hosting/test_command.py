import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given

from solver import Milestone, Project, read_project, solve
from solver.errors import CommandFailed, InputError, MilesweepWarning, warn_at_once
from solver.formats.writers import with_dummies
from solver.hosting.programs import following
from solver.hosting.programs.process import Process
from solver.hosting.registry import configure
from solver.model.budget import Budget
from tests.support.clusters import is_alive
from tests.support.projects import SEEDS, SMALL, as_rcp, awkward
from tests.support.sweeps import COMMAND, wait_until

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
        ("echo 7", "ended without printing a line like `starts 0 3 3 7`.\nIts stdout ends:\n7"),
        ("echo bad number >&2; exit 1", r"code 1 without .*`\.\nIts stderr ends:\nbad number"),
        ("cat table.txt", "only tool; list whatever else it needs in the configuration's `files`"),
        ("./helper", "only tool;.*`files`"),
        ("python3 -S -c 'import helper'", "only tool;.*`files`"),
        (f"echo {GOOD}; kill -KILL $$", "was killed .* lack of memory"),
        (f"echo {GOOD}; sh -c 'kill -KILL $$'; exit $?", "was killed"),
        (f"echo {GOOD}; kill -TERM $$", r"crashed \(Terminated\)"),
        (f"echo {GOOD}; echo hm >&2; echo starts 0 0 0 3 2 7", "(?s)over its capacity.*hm"),
        ("echo starts 0 0 3", "needs 6 whole start times, one for each activity, and this has 3"),
        (f"printf '{GOOD}'; exit 3", "exited with code 3"),
    ],
)
@pytest.mark.filterwarnings("ignore:a schedule does not count")
def test_failures(script, message):
    with pytest.raises(CommandFailed, match=message):
        _solve(script)


def test_an_error_code_after_a_schedule_keeps_it():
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
        ({"command": "echo", "files": ["*.class"]}, r"'\*.class' matches no file"),
        ({"command": "echo", "files": 3}, "give a list of paths"),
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
    assert set(configured().files.sent) == {"tool.sh", "data/a"}


def test_a_program_that_knows_its_time_may_end_by_itself(monkeypatch):
    monkeypatch.setattr(following, "_LEAST_GRACE_SECONDS", 60)  # the next test has the real one
    script = f"trap 'exit 9' TERM; echo {LATE}; sleep 0.3; echo {GOOD}"
    result = _solve(script, "{seconds}", seconds=0.2)
    assert (result.makespan, result.schedules) == (7, 2) and result.seconds >= 0.3


@pytest.mark.usefixtures("patient")
@pytest.mark.parametrize(("arguments", "least"), [("", 0.5), ("{seconds}", 1.0)])
def test_what_a_wrappers_child_prints_on_sigterm_counts(arguments, least):
    Path("child.sh").write_text(
        f"trap 'sleep 0.1; echo {GOOD}; exit' TERM; echo {LATE}; while :; do sleep 0.02; done"
    )
    result = _solve("sh child.sh; echo done", arguments, seconds=0.5, files=["child.sh"])
    assert result.makespan == 7 and result.seconds >= least


@pytest.mark.usefixtures("patient")
def test_a_program_may_print_only_on_sigterm(monkeypatch):
    terminate = Process.terminate

    def terminate_when_ready(process):
        wait_until(lambda: Path("began").exists() and Path("began").read_text())
        terminate(process)

    monkeypatch.setattr(Process, "terminate", terminate_when_ready)
    script = f"sleep 99 & trap 'echo {GOOD}; exit' TERM; echo >> {Path.cwd()}/began; wait"
    assert _solve(script, seconds=0.5).makespan == 7
    assert Path("began").read_text() == "\n"


def test_a_slow_first_schedule_still_counts():
    result = _solve(f"sleep 0.5; echo {GOOD}; sleep 99", seconds=0.1)
    assert result.makespan == 7 and result.seconds >= 0.5


def test_a_program_that_ignores_sigterm_is_killed_and_keeps_its_schedule():
    result = _solve(f"trap '' TERM; echo {LATE}; sleep 99; echo {GOOD}", seconds=0.3)
    assert result.makespan == 9 and result.seconds >= 1.3


def test_a_daemon_ends_with_the_program():
    pid = Path("pid").absolute()
    _solve(f"(setsid sleep 99 & echo $! > {pid}); echo {GOOD}")
    assert not is_alive(pid.read_text().strip())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#!/bin/sh\r\necho hi\r\n", r"Windows line ends \(CRLF\)"),
        ("#!/no/shell\n", "This machine lacks /no/shell"),
        ("echo hi\n", "without a #! line"),
    ],
)
def test_a_script_that_cannot_start_is_told_why(text, message):
    Path("tool").write_bytes(text.encode())
    Path("tool").chmod(0o700)
    with pytest.raises(CommandFailed, match=message):
        solve(SMALL, "command", command="./tool")


def test_a_temporary_folder_that_forbids_running_is_named():
    Path("mount").mkdir()
    mounting = "mount -t tmpfs -o noexec none mount && TMPDIR=$PWD/mount"
    if subprocess.run(f"unshare -m sh -c '{mounting}'", shell=True).returncode:
        pytest.skip("mounting a folder needs root")
    _solve(f"echo {GOOD}")
    Path("p.rcp").write_text(as_rcp(SMALL))
    command = shlex.join(
        [*COMMAND, "solve", "p.rcp", "--algorithm=command", "--set=command=./tool"]
    )
    done = subprocess.run(
        ["unshare", "-m", "sh", "-c", f"{mounting} {command}"], capture_output=True
    )
    assert b"mounted noexec; set TMPDIR" in done.stderr


def test_a_long_silence_gets_a_warning(monkeypatch):
    def warn_and_release(message):
        warn_at_once(message)
        Path("warned").touch()

    monkeypatch.setattr(following, "_SILENT_SECONDS", 0.1)
    monkeypatch.setattr(following, "warn_at_once", warn_and_release)
    silence = f"for _ in $(seq 600); do [ -e {Path.cwd()}/warned ] && break; sleep 0.1; done"
    with pytest.warns(MilesweepWarning, match="has printed no schedule for a minute"):
        _solve(f"{silence}; echo {GOOD}")


def test_quotes_inside_a_word():
    script = f'echo "$1|$2" > {Path.cwd()}/said; echo {GOOD}'
    _solve(script, """--label="the '90s run" '>'""")
    assert Path("said").read_text() == "--label=the '90s run|>\n"


@pytest.mark.parametrize("starts", ["0 0 0 3 2 7", "0 0 3 2"])
def test_a_psplib_file_gets_the_dummies_that_the_project_lacks(starts):
    project = Project([3, 2, 4, 1], [[1]] * 4, [2], [[2], [3], [], []], [Milestone("m", 9, [0, 3])])
    script = (
        f'cp "$1" {Path.cwd()}/p.sm; cp "$2" {Path.cwd()}/p.milestones.csv; echo starts {starts}'
    )
    result = _solve(script, "{instance_sm} {milestones}", project, objective="protection")
    assert result.starts == (0, 0, 3, 2)
    given, lines = read_project("p.sm"), Path("p.sm").read_text().splitlines()
    assert given.durations == (0, 3, 2, 4, 1, 0) and given.milestones[0].activities == (1, 4)
    assert given.successors == ((1, 2), (3,), (4,), (5,), (5,), ())
    assert (lines[5].split()[-1], lines[14].split()[1]) == ("6", "4")
    with pytest.raises(CommandFailed, match=r"5 start times, but the file has 6 .* or 4 without"):
        _solve("echo starts 0 0 0 3 2", "{instance_sm}", project)


@given(SEEDS)
def test_with_dummies_any_project_has_one_source_and_one_sink(seed):
    project = awkward(seed, 1 + seed % 8)
    whole, own = with_dummies(project)
    assert whole.durations[0] == whole.durations[-1] == 0 and all(whole.successors[:-1])
    assert all(whole.predecessors[1:]) and whole.durations[own] == project.durations
    assert (whole.works, with_dummies(whole)[0]) == (project.works, whole)

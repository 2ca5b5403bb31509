"""What a program prints is heard, and it can read what it is given."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Project, read_project, solve
from solver.errors import CommandFailed, MilesweepWarning
from solver.hosting.programs.lines import Lines
from tests.support.data import copy_case
from tests.support.sweeps import write

TWO = Project([5, 5], [[1], [1]], [2], [[], []])
pytestmark = pytest.mark.filterwarnings("error::solver.errors.MilesweepWarning")


def _solve(command, **options):
    return solve(TWO, "command", command=command, objective="makespan", **options)


def _on_sigterm(handler):
    """Writes a program that prints a schedule once it is ready for SIGTERM."""
    write({"tool.sh": f"trap '{handler}' TERM; echo starts 0 5; while :; do sleep 9 & wait; done"})


@pytest.mark.parametrize("mode", ["progress", "colour"])
def test_progress_lines_and_colours(mode):
    copy_case("algorithms/terminal")
    assert _solve(f"python3 -S program.py {mode}").makespan == 5


@pytest.mark.parametrize(
    "printed",
    [
        b"starts 0 0\r\n",
        b"starts 0 0\rgeneration 2",
        b"50%\x1b[2K\x1b[1Gstarts 0 0\n",
        b"\r\x1b[Kstarts 0 0\n",
        b"\x1b[1;32mstarts 0 0\x1b(B\x1b[m\n",
        b"\x1b[?1h\x1b=\xef\xbb\xbfstarts 0 0\n",
        b"\x1b]0;my solver\x07starts 0 0\n",
        b"|\b/\b-\bstarts 0 0\n",
    ],
)
def test_a_schedule_is_read_as_a_terminal_shows_it(printed):
    Path("printed").write_bytes(printed + b"\r\x1b[1mmetric tries \x1b[33m3\x1b[0m\r")
    result = _solve("cat printed")
    assert (result.makespan, result.schedules, result.metrics) == (5, 1, {"tries": 3})


@given(st.lists(st.integers(0, 40), max_size=8))
def test_lines_do_not_depend_on_how_the_bytes_arrive(cuts):
    text, lines = b"a\r\n\n\x1b[33mb\x1b[0m\rc\x1b[1Gd\r\n\xc3\xa9\nrest", Lines()
    edges = [0, *sorted(cuts), len(text)]
    pieces = filter(None, map(text.__getitem__, map(slice, edges, edges[1:])))
    whole = [line for piece in pieces for line in lines.add(piece)]
    assert (whole, lines.rest()) == ([b"a", b"", b"b", b"c", b"d", "é".encode()], b"rest")


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        (r"printf '\rgeneration 7'; echo starts 0 0", "after other text"),
        ("printf 'starts 0 0'; exit 1", "without a line end"),
        ("echo 'starts [0, 0]'", "in another form"),
        ("echo 'Starts: 0 0'", "in another form"),
    ],
)
def test_a_schedule_that_cannot_count_gets_a_warning(script, fault):
    write({"tool.sh": f"echo starts 0 5; {script}"})
    with pytest.warns(MilesweepWarning) as warned:
        assert _solve("sh tool.sh").makespan == 10
    assert f"does not count, as sh printed it {fault}" in str(warned[0].message)


def test_a_schedule_that_is_also_shown_in_another_form_gets_no_warning():
    write({"tool.sh": "echo 'starts=[0, 5]'; echo starts 0 0; echo 'Starts: (0, 0)'"})
    assert _solve("sh tool.sh").makespan == 5


@pytest.mark.usefixtures("patient")
@pytest.mark.parametrize("command", ["sh tool.sh {seconds}", "sh wrapper.sh {seconds}"])
def test_a_failing_sigterm_handler_gets_a_warning_with_its_code(command):
    # The handler outlives its wrapper, because a dying wrapper can still collect the exit code.
    _on_sigterm("while kill -0 $WRAPPER; do sleep 0.01; done; exit 3")
    write({"wrapper.sh": "WRAPPER=$$ sh tool.sh; echo done"})
    with pytest.warns(MilesweepWarning, match=r"exited with code 3 when it was told to stop"):
        assert _solve(command, seconds=0.01, files=["tool.sh"]).makespan == 10


@pytest.mark.usefixtures("patient")
@pytest.mark.parametrize("handler", ["exit 0", "exit 143", "trap - TERM; kill $$"])
def test_obeying_sigterm_gets_no_warning(handler):
    _on_sigterm(handler)
    assert _solve("sh tool.sh {seconds}", seconds=0.01).makespan == 10


def test_a_reader_that_trips_over_leading_blanks():
    copy_case("algorithms/strict-reader")
    assert _solve("python3 -S program.py {instance}").makespan == 5


@pytest.mark.parametrize("starts", ["0 0 5 10", "0 5"])
def test_instance_rcp_always_has_dummies(starts):
    write({"tool.sh": f'cp "$1" {Path.cwd()}/given.rcp; echo starts {starts}'})
    assert _solve("sh tool.sh {instance_rcp}").starts == (0, 5)
    assert Path("given.rcp").read_text() == "4 1\n2\n0 0 2 2 3\n5 1 1 4\n5 1 1 4\n0 0 0\n"
    assert read_project("given.rcp").durations == (0, 5, 5, 0)


def test_a_parameter_that_was_already_named_instance_rcp_keeps_its_meaning():
    assert _solve("echo starts 0 {instance_rcp}", instance_rcp=2).starts == (0, 2)
    with pytest.raises(CommandFailed, match="needs 2 whole start times"):
        _solve("echo starts 0 0 0 {instance_rcp}", instance_rcp=5)

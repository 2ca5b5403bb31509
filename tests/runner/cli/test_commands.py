"""`solve`, `init` and `--help`."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.projects import SMALL, as_sm
from tests.support.sweeps import milesweep, own_algorithm


@pytest.fixture(autouse=True)
def _project(_isolated):
    Path("p.sm").write_text(as_sm(SMALL))
    Path("p.milestones.csv").write_text("milestone,deadline,activities\n$\\end$,12,6")


def test_solve_prints_the_milestones():
    lines = [line.split() for line in milesweep("solve", "p.sm").out.splitlines()]
    assert ["milestone", "deadline", "completion", "reserve", "protection", "activities"] in lines
    assert ["$\\end$", "12", "7", "5", "0.5000", "6"] in lines


def test_settings_are_typed():
    arguments = [
        "--algorithm",
        "ga",
        "--set",
        "crossover=2px",
        "--set",
        "population=5",
        "--set",
        "weights=[3]",
    ]
    row = json.loads(milesweep("solve", "p.sm", "--json", *arguments).out)
    assert (row["crossover"], json.loads(row["params"])["population"], row["value"]) == (
        "2px",
        5,
        1.5,
    )


@pytest.mark.parametrize(
    ("form", "mark"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")]
)
def test_gantt(form, mark):
    assert milesweep("solve", "p.sm", "--gantt", f"g.{form}").code == 0
    assert Path(f"g.{form}").read_bytes().startswith(mark)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "none.sm"], "none.sm: cannot be read"),
        (["solve", "p.sm", "--set", "move"], "KEY=VALUE"),
        (["solve", "p.sm", "--set", "seed=1"], "unknown key 'seed'"),
        (["solve", "p.sm", "--gantt", "g.bmp"], ".png, .svg or .pdf"),
        (["solve", "p.sm", "--steps", "1", "--seconds", "1"], "exactly one"),
        (["run", "quik"], "did you mean 'quick'"),
        (["run", "quick", "--workers", "-1"], "give a whole number"),
        (["run", "paper", "--data", "none"], "no such folder"),
        (["init", "other"], "unknown experiment"),
        (["fetch", "j45"], "unknown PSPLIB set"),
    ],
)
def test_bad_input(arguments, message):
    said = milesweep(*arguments)
    assert said.code == 2 and message in said.err


def test_a_users_exception_shows_their_traceback_alone():
    own_algorithm("problem.evaluate([0])")
    said = milesweep("solve", "p.sm", "--algorithm", "mine.py:search")
    assert said.code == 1 and said.err.count('File "') == 1
    assert "problem.evaluate([0])" in said.err


def test_a_users_prints_stay_out_of_the_results():
    own_algorithm("print('thinking')")
    said = milesweep("solve", "p.sm", "--algorithm", "mine.py:search", "--json", "--steps", 1)
    assert json.loads(said.out)["steps"] == 1 and "thinking" in said.err


def test_init_never_overwrites():
    assert milesweep("init", "quick").code == 0
    assert "[[configs]]" in Path("quick.toml").read_text()
    Path("quick.toml").write_text("mine")
    assert (milesweep("init", "quick").code, Path("quick.toml").read_text()) == (2, "mine")


def test_help_imports_nothing_heavy():
    code = "import sys, runner.cli.commands; print({'numpy', 'pydantic', 'ray'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_default_milestones_are_announced_and_fit_a_tiny_project():
    Path("tiny.rcp").write_text("3 1\n2\n2 1 0\n3 2 0\n1 1 0\n")
    assert "got default milestones: 3 with slack 0.5" in milesweep("solve", "tiny.rcp").out
    assert "default milestones" in milesweep("solve", "tiny.rcp", "--json", "--gantt", "g.svg").err
    assert "default milestones" in Path("g.svg").read_text()
    assert "default milestones" not in milesweep("solve", "p.sm").out


def test_solve_with_a_stress_test():
    row = json.loads(milesweep("solve", "p.sm", "--stress", "exp", "--json").out)
    said = milesweep("solve", "p.sm", "--stress", "exp").out
    assert "chance" in said and said.count(f"{row['on_time_share']:.1%}") == 2
    assert 0.5 < row["on_time_share"] < 0.9


def test_the_version_and_the_bundled_experiments():
    assert milesweep("--version").out == "milesweep 0.4.0\n"
    assert "equal-effort" in milesweep("init").out and "quick" in milesweep("--help").out

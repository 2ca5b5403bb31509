"""Follows the advice of the readers of .sm files, .rcp files and best known makespans."""

from dataclasses import replace
from pathlib import Path

import pytest

from solver import read_project
from solver.errors import InputError, MilesweepWarning
from solver.formats import best_known
from solver.formats.best_known import BestKnown
from tests.support.projects import SMALL, as_rcp, as_sm

pytestmark = pytest.mark.filterwarnings("error::solver.errors.MilesweepWarning")
SM, RCP = as_sm(SMALL), as_rcp(SMALL)
CUT = SM[: SM.index("3  12") + len("3  12")]


def _project(name, text):
    Path(name).write_text(text)
    return replace(read_project(name), name="")


def _table(text, name="best.csv"):
    Path(name).write_text(text)
    return best_known.read(Path(name))


@pytest.mark.parametrize(
    ("name", "right", "wrong", "advice"),
    [
        ("p.sm", "PRECEDENCE RELATIONS:", "PRECEDENCE RELATIONS:\n" * 2, "keep one project"),
        ("p.sm", "2  1  1  4\n", "2  1\n", "truncated; complete it"),
        ("p.sm", "6  1  0\n", "7  1  0\n", "correct one of the two"),
        ("p.sm", "2  1  1  4\n", "2  2  1  4\n", "keep one mode for each activity"),
        ("p.sm", "2  1  1  4\n", "2  1  1  4\n" * 2, "listed twice; keep one"),
        ("p.sm", "2  1  1  4\n", "2  1  2  4\n", "or the count is wrong"),
        ("p.sm", "2  1  1  4\n", "2  1  1  4  [3]\n", "with no lag"),
        ("p.sm", "3  12\n", "3  12\n4  12\n", "only constant ones are supported, so keep one"),
        ("p.sm", "0   N", "2   N", "give a project without the others"),
        ("p.sm", "R 1  R 2\n3", "R 1  R 2  N 1\n3", "give a project without them"),
        ("p.rcp", "3  2  0  1  4\n", "3  2  0  1  4  5\n", "correct one of the two"),
        ("p.rcp", "3  2  0  1  4\n", "3  2  0  9  4\n", "correct the count"),
        ("p.rcp", "3  2  0  1  4\n", "3  2  0  1  0\n", "activities count from 1"),
        ("p.rcp", "3  2  0  1  4\n", "3  2  0  1  4  [3]\n", "with no lag"),
        ("p.rcp", "\n0  0  0  0", "\n0  0  0  0\n7", "correct the count or remove it"),
    ],
)
def test_the_advice_names_the_one_edit_that_mends_the_file(name, right, wrong, advice):
    text = SM if name == "p.sm" else RCP
    assert text.count(right) == 1
    with pytest.raises(InputError, match=advice):
        _project(name, text.replace(right, wrong))
    assert _project(name, text) == SMALL


def test_a_line_of_asterisks_shows_that_a_file_is_whole():
    with pytest.raises(InputError, match="if it is whole, add a line of asterisks"):
        _project("p.sm", CUT)
    assert _project("p.sm", CUT + "\n***") == SMALL


def test_a_first_activity_replaces_a_release_date():
    header = "PROJECT INFORMATION:\npronr. #jobs rel.date duedate tardcost\n1 4 {} 20 1\n***\n"
    with pytest.raises(InputError, match="set it to 0, and let a first activity of that duration"):
        _project("p.sm", header.format(5) + SM)
    followed = header.format(0) + SM.replace("1  1  0  0  0", "1  1  5  0  0")
    assert _project("p.sm", followed).critical_path == SMALL.critical_path + 5


@pytest.mark.parametrize(
    ("text", "advice", "followed"),
    [
        ("name,ub\na,9\na,8", "keep one", "name,ub\na,9"),
        ("name,ub,lb\na,9,10", "above its best; mend it", "name,ub,lb\na,9,"),
        ("name,ub\na,9,8", "more cells than the header; mend it", "name,ub\na,9"),
        ("name,optimal\na,yes", "as in instance,best_known", "instance,best_known\na,9"),
        ("name,lb\na,7", "as in instance,best_known", "instance,best_known\na,9"),
        ("a nine", "as in instance,best_known", "instance,best_known\na,9"),
        ("name,Wert\na,9", "head it best_known", "name,best_known\na,9"),
    ],
)
def test_advice_on_best_known_makespans(text, advice, followed):
    with pytest.raises((InputError, MilesweepWarning), match=advice):
        _table(text)
    assert _table(followed) == {"a": BestKnown(9)}


def test_a_table_of_psplib_is_named_after_its_set():
    text = "Par Inst Makespan\n1 2 47\n"
    with pytest.raises(InputError, match=r"name it like j30hrs\.sm"):
        _table(text, "best.sm")
    assert _table(text, "j30hrs.sm") == {"j301_2": BestKnown(47)}

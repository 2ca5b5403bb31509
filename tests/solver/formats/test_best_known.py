from pathlib import Path

import pytest

from solver.errors import InputError, MilesweepWarning
from solver.formats import best_known
from solver.formats.best_known import BestKnown
from tests.support.data import public


@pytest.mark.parametrize(
    ("name", "rows", "instance", "known"),
    [
        ("j120hrs.sm", 600, "j1201_1", BestKnown(105)),
        ("j120lb.sm", 184, "j1201_1", BestKnown(105, 104)),
        ("j60lb.sm", 410, "j601_2", BestKnown(68, 68)),
        ("j30hrs.sm", 480, "j301_4", BestKnown(62, 62)),
        ("j30opt.sm", 480, "j301_4", BestKnown(62, 62)),
        ("J30.csv", 480, "j301_1", BestKnown(43, 43, 38, 158)),
        ("J120_0.csv", 600, "j1201_1", BestKnown(105, 104, 99, 667)),
        ("RG300_0.csv", 480, "rg300_1", BestKnown(88, 88, 44, 1658)),
    ],
)
def test_the_public_tables(name, rows, instance, known):
    table = best_known.read(public(name))
    assert (len(table), table[instance]) == (rows, known)


def test_psplibs_heuristic_results_for_j30_are_its_optima():
    assert best_known.read(public("j30hrs.sm")) == best_known.read(public("j30opt.sm"))


@pytest.mark.parametrize(
    "text",
    [
        "a,12\nB.sm,15\n",
        "instance;best_known\na;12,0\nb;15\n",
        "Who,What\na,12\nb,1.5E+01\n",
        "instance,best\na,12\nb,15\nTotal,27\nAverage,13.5\n",
        ",name,cpu,makespan\n0,a,3,12\n1,b,4,15\n2,c,5,\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*'What' is read as")
def test_plain_tables(text):
    Path("t.csv").write_text(text)
    assert best_known.read(Path("t.csv")) == {"a": BestKnown(12), "b": BestKnown(15)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,12\na,13", "line 2: 'a' is listed twice"),
        ("a,12\nb,many", "line 2: the value 'many'"),
        ("a,12,13\nb,14,15", "line 1: the row has more cells"),
        ("Dear all", "give two columns"),
        ("instance,lb\na,12", "line 1: the column 'lb' holds lower bounds"),
        ("Name;Best lower bound\na;12", "holds lower bounds"),
        ("instance,optimal\na,1\nb,0", "the column 'optimal' says only yes or no"),
        ("instance,ub,lb\na,12,13", "line 2: the lower bound of 'a' is above"),
    ],
)
def test_refused(text, message):
    Path("t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        best_known.read(Path("t.csv"))


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("True", "False"), ("yes", "")])
def test_a_column_that_says_whether_the_best_is_optimal(yes, no):
    Path("t.csv").write_text(f"instance,makespan,optimal\na,12,{yes}\nb,15,{no}")
    assert best_known.read(Path("t.csv")) == {"a": BestKnown(12, 12), "b": BestKnown(15)}


def test_an_unknown_heading_is_named():
    Path("t.csv").write_text("instance,seconds\na,12")
    with pytest.warns(MilesweepWarning, match="'seconds' is read as best known makespans"):
        best_known.read(Path("t.csv"))


@pytest.mark.parametrize(
    ("name", "header", "bound"),
    [
        ("j30_adopted.sm", "Par Inst Makespan", None),
        ("j30_optimised.sm", "Par Inst Makespan", None),
        ("j30opt.sm", "Par Inst Makespan Date Author", None),
        ("j30opt.sm", "Par Inst Makespan", 43),
        ("j30hrs.sm", "Par Inst Makespan Date Author", None),
        ("download", "solutionlist data/j30hrs.sm\nPar Inst Makespan Date Author", 43),
        ("j30.sm", "Paramter Instance Makespan CPU-Time[sec.]", 43),
    ],
)
def test_only_psplibs_own_table_holds_optima(name, header, bound):
    Path(name).write_text(f"{header}\n1 1 43 x\n")
    assert best_known.read(Path(name)) == {"j301_1": BestKnown(43, bound)}

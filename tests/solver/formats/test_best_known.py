from pathlib import Path

import pytest

from solver.errors import InputError
from solver.formats import best_known
from solver.formats.best_known import BestKnown
from tests.support.data import public


@pytest.mark.parametrize(
    ("name", "rows", "instance", "known"),
    [
        ("j120hrs.sm", 600, "j1201_1", BestKnown(105)),
        ("j120lb.sm", 184, "j1201_1", BestKnown(105, 104)),
        ("j60lb.sm", 410, "j601_2", BestKnown(68, 68)),
        ("j30opt.sm", 480, "j301_4", BestKnown(62, 62)),
        ("J30.csv", 480, "j301_1", BestKnown(43, 43, 38, 158)),
        ("J120_0.csv", 600, "j1201_1", BestKnown(105, 104, 99, 667)),
        ("RG300_0.csv", 480, "rg300_1", BestKnown(88, 88, 44, 1658)),
    ],
)
def test_the_public_tables(name, rows, instance, known):
    table = best_known.read(public(name))
    assert (len(table), table[instance]) == (rows, known)


@pytest.mark.parametrize(
    "text",
    [
        "a,12\nB.sm,15\n",
        "instance;best_known\na;12,0\nb;15\n",
        "Who,What\na,12\nb,1.5E+01\n",
        ",name,cpu,makespan\n0,a,3,12\n1,b,4,15\n2,c,5,\n",
    ],
)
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
        ("instance,ub,lb\na,12,13", "line 2: the lower bound of 'a' is above"),
    ],
)
def test_refused(text, message):
    Path("t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        best_known.read(Path("t.csv"))

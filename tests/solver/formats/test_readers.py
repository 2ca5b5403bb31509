import contextlib
import random
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings

from solver import Milestone, read_project
from solver.errors import InputError, MilesweepWarning
from solver.formats import milestones_csv, patterson, psplib
from solver.formats.text import decode_text
from solver.kernels.decoding.network import fits_vector_path
from tests.support import data
from tests.support.projects import SEEDS, SMALL, as_rcp, as_sm, awkward

SM, RCP = as_sm(SMALL), as_rcp(SMALL)
CSV = "milestone,deadline,activities\ndésign,25,2 3\nhandover,40,6\n"
MILESTONES = (Milestone("désign", 25, [1, 2]), Milestone("handover", 40, [5]))
SAVINGS = {
    "utf-8": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf and ctrl-z": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace("  ", "\t").encode(),
    "blank rows": lambda text: text.replace("\n", "\n \n").encode(),
    "title": lambda text: f"Projét plan, 2 of 3\n\n{text}".encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


def _read(name, content, table=None):
    for path, saved in ((name, content), ("p.milestones.csv", table)):
        if saved is not None:
            Path(path).write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    return replace(read_project(name), name="")


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize(("name", "text"), [("p.sm", SM), ("P.RCP", RCP), ("p.Sm", SM.swapcase())])
def test_files_as_people_save_them(saving, name, text, recwarn):
    save = SAVINGS[saving]
    assert _read(name, save(text), save(CSV)) == replace(SMALL, milestones=MILESTONES)
    assert ["Windows-1252" in str(w.message) for w in recwarn] == [True] * (saving == "code page")


@pytest.mark.parametrize(
    "table",
    [
        "Activities;MILESTONE;Deadline\n3,2;désign;25,0\n6,0;handover;40.0\n;;\n",
        'milestone,deadline,activities\ndésign,"25,0","2; 3"\nhandover,40,6.0\n',
        "milestone,deadline,activities\ndésign,25,2,3\nhandover,40,6,,\n",
        "Stage,Due date (days),Tasks\ndésign,2.5E+01,2-3\nhandover,4e1,6\n",
        "milestone,deadline,activity\ndésign,25,2\nhandover,40,6\ndésign,25,3\n",
        ',milestone,deadline,activities\n0,désign,25.0,"[2, 3]"\n1,handover,40.0,[6]\n',
        'milestone,deadline,activities\ndésign,25,"[np.int64(2), np.int64(3)]"\nhandover,40,"(6,)"',
        "milestone,deadline,activities\ndésign,25,\"['2', '3']\"\nhandover,40,['6']",
        'milestone,deadline,activities\ndésign,25,[2 3]\n# a note\nhandover,\'40,="6"',
        '"milestone,deadline,activities"\n"désign,25,""2,3"""\n"handover,40,6"',
        "milestone,deadline,activities;;\ndésign,25,2 3;;\nhandover,40,6;;",
        "sep=;\nmilestone;deadline;activities\ndésign;25;2;3\nhandover;40;6\n",
        "milestone\tdeadline\tnote\tactivities\ndésign\t25\tx\t2, 3\nhandover\t40\t\t6\n",
        ' "milestone" , "deadline" , "activities"\n "désign" , 25 , "2 3" \nhandover,40,6',
    ],
)
def test_milestone_tables(table):
    assert _read("p.rcp", RCP, table).milestones == MILESTONES


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("m,25.5,2", "line 2: the deadline '25.5' is fractional"),
        ("m,1.000,2", "could mean 1 or 1000"),
        ('m,"1,040",2', "thousands separator"),
        ("m,-3,2", "is negative"),
        ("m,25,7", "line 2: milestone 'm' names the unknown activity 7"),
        ("m,25,0", "activity 0 is unknown"),
        ("m,25,1", "line 2: milestone 'm' has no work"),
        ("m,25,4-2", "the range '4-2' runs backwards"),
        ("m,25,02-Apr", "'02-Apr' is a date"),
        ("m,25,2026-02-04", "is a date"),
        ("m,1.23457E+11,2", "may have lost its last digits"),
        ("m,1.25E+01,2", "is fractional"),
        ("m,25", "'activities' is empty"),
        ("m,25,2\nm,30,3", "line 3: milestone 'm' is listed twice"),
        ('m,25,"2 3', "check the quotes"),
        ("m,25,5,2 3", "is 25,5 the deadline"),
        ("", "no milestone follows"),
    ],
)
def test_milestones_refused(row, message):
    with pytest.raises(InputError, match=rf"p\.milestones\.csv.*{message}"):
        _read("p.rcp", RCP, f"milestone,deadline,activities\n{row}\n")


def test_an_unreachable_deadline_warns():
    with pytest.warns(MilesweepWarning, match="line 3.*precedence alone takes until 7"):
        _read("p.rcp", RCP, CSV.replace("40", "6"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.sm", SM[: SM.index("4  1  4")], "line 21: REQUESTS/DURATIONS has 3 rows"),
        ("p.sm", SM[: SM.index("3  12") + 4], "line 28: .*may be truncated"),
        (
            "p.sm",
            SM.replace("1  1  2  2  3", "1  1  3  2  3"),
            "line 9: 3 successors are announced",
        ),
        ("p.sm", SM.replace("2  1  1  4", "2  3  1  4"), "line 10: activity 2 has several modes"),
        ("p.sm", SM.replace("2  1  1  4", "2  1  1  9"), "line 10: .*successor 9 is unknown"),
        ("p.sm", SM.replace("4  1  1  6", "4  1  1  2"), "line 12: activities 2 -> 4 -> 2 form"),
        ("p.sm", SM.replace("3  12", "1  12"), "line 20: activity 2: its demand of 2"),
        ("p.sm", SM.replace("):  6", "):  99999999999"), "line 2: .*past the limit"),
        ("p.sm", SM + SM, "keep one project to a file"),
        ("p.rcp", RCP[:-8], "line 8: the file ends before"),
        ("p.rcp", RCP.replace("3  2  0  1  4", "3  2  0  2  4"), "line 5: the count of activity 2"),
        ("p.rcp", RCP + "7\n", "line 9: '7' follows the last"),
        ("p.rcp", "5 1000000000\n", "line 1: .*limit of 64"),
        ("p.rcp", b"\x00\x01\x02\x00\x00\x00\xff", "not a text file"),
        ("p.sm", "", "is empty"),
        ("p.txt", "Dear all", "format is unknown"),
        ("p.sm", "<!DOCTYPE html><p>moved", "is a web page"),
        ("p.xlsx", b"PK\x03\x04 a workbook", "save the sheet as CSV"),
        (
            "p.sm",
            "PROJECT INFORMATION:\npronr. #jobs rel.date\n1 4 10 30\n" + SM,
            "line 3: .*release date",
        ),
        ("p.sm", SM.replace("3  12\n", "3  12\n2  12\n"), "a second row of capacities"),
        (
            "p.sm",
            SM.replace("  - nonrenewable              :  0", "Non-renewable resources: 1"),
            "1 non-renewable",
        ),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_projects_refused(name, text, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        _read(name, text)


@given(SEEDS)
def test_any_project_survives_both_formats(seed):
    project = replace(awkward(seed, 1 + seed % 20), milestones=())
    assert patterson.parse(as_rcp(project), "").build("") == project
    assert psplib.parse(as_sm(project), "").build("") == project


@settings(max_examples=1500)
@given(SEEDS)
@pytest.mark.filterwarnings("ignore::solver.errors.MilesweepWarning")
def test_damage_gives_a_project_or_a_clear_error(seed):
    rng = random.Random(seed)
    pieces = [
        b"",
        b"0",
        b"9" * 5000,
        b"-1",
        b"\n",
        b" ",
        b",",
        b'"',
        b"*",
        b"\x00",
        "²٣".encode(),
        b"\xff\xfe",
        b":",
    ]
    for text, parse in (
        (SM, lambda text: psplib.parse(text, "file").build("")),
        (RCP, lambda text: patterson.parse(text, "file").build("")),
        (CSV, lambda text: milestones_csv.parse(text, "file", SMALL, {})),
    ):
        data = bytearray(text.encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 5, 999])] = rng.choice([*pieces, rng.randbytes(1)])
        try:
            assert parse(decode_text(bytes(data), "file"))
        except InputError as error:
            assert str(error).startswith("file")


@pytest.mark.parametrize(("text", "parse"), [(SM, psplib.parse), (RCP, patterson.parse)])
def test_no_truncation_is_misread(text, parse):
    for length in range(len(text)):
        with contextlib.suppress(InputError):
            assert parse(text[:length], "").build("") == SMALL


@pytest.mark.parametrize(("family", "count"), [("j30", 480), ("j60", 480), ("j120", 600)])
def test_agrees_with_the_psplib_package(family, count):
    other = pytest.importorskip("psplib")
    shutil.unpack_archive(data.archive(family))
    assert len(data.psplib(family)) == count
    for name, ours in data.psplib(family).items():
        theirs = other.parse(f"{name}.sm")
        assert ours.capacities == tuple(resource.capacity for resource in theirs.resources)
        assert ours.durations == tuple(a.modes[0].duration for a in theirs.activities)
        assert ours.demands == tuple(tuple(a.modes[0].demands) for a in theirs.activities)
        assert ours.successors == tuple(tuple(sorted(a.successors)) for a in theirs.activities)


def test_other_authors_files():
    large = read_project(data.public("RG300_1.rcp"))
    assert (len(large.durations), len(large.successors[0]), fits_vector_path(large)) == (
        302,
        72,
        True,
    )
    assert (
        replace(read_project(data.public("j301_1Robu.sm")), name="j301_1")
        == data.psplib("j30")["j301_1"]
    )
    for name, cause in (("m11_1.mm", "non-renewable"), ("UBO10_01.sch", "time lags")):
        with pytest.raises(InputError, match=cause):
            read_project(data.public(name))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("milestone,deadline,activities,note\nm,14,2,5", "the cell '5' under 'note' is not read"),
        ("milestone,activities,deadline,note\nm,2,5,14", "the cell '14' under 'note' is not read"),
        ("milestone,deadline,activities,weight\nm,14,2,5", "'weight' is not read: .* `weights"),
        ("milestone,deadline,activities,Release date\nm,14,2 3,5", "'Release date' is not read"),
        ("milestone,deadline,activities,activity 2\nm,14,2 3,5", "'activity 2' is not read"),
        ("milestone,deadline,activities\nm,14,2\nTotal,14,1", "'Total', adds up the others"),
    ],
)
def test_nothing_is_passed_over_in_silence(table, message):
    with pytest.warns(MilesweepWarning, match=message):
        assert len(_read("p.rcp", RCP, table).milestones) == 1


def test_unknown_headings_are_named():
    with pytest.raises(InputError, match="'Milestone', 'When', 'Tasks', and 'deadline' must be"):
        _read("p.rcp", RCP, "Milestone,When,Tasks\nm,14,2")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.txt", RCP),
        ("p.DAT", SM),
        ("p.rcp", SM),
        ("p.sm.txt", SM),
        ("p.sm", SM.replace("3  12", "3  12  # crews, cranes")),
        ("p.sm", SM.replace("  - renewable                 :", "renewable resources:")),
    ],
)
def test_a_file_named_outright_is_known_by_its_content(name, text):
    assert _read(name, text, CSV) == replace(SMALL, milestones=MILESTONES)

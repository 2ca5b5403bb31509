import shutil
from pathlib import Path

import pytest

from solver.errors import InputError, MilesweepWarning
from solver.files.projects import read_projects
from solver.model import limits
from tests.support.projects import SMALL, as_rcp, as_sm


@pytest.fixture
def folder():
    files = {
        "p10.sm": as_sm(SMALL),
        "deep/P2.RCP": as_rcp(SMALL),
        "deep/p2.Milestones.CSV": "milestone,deadline,activities\nend,20,6\n",
        "README.txt": "hello",
        "j30hrs.sm": "solutionlist",
        "__MACOSX/p10.sm": "junk",
        "._p10.sm": "junk",
    }
    for name, text in files.items():
        Path("set", name).parent.mkdir(parents=True, exist_ok=True)
        Path("set", name).write_text(text)
    return Path("set")


def _packed(folder, form):
    return folder if form == "folder" else Path(shutil.make_archive("packed", form, folder))


@pytest.mark.parametrize("form", ["folder", "zip", "gztar"])
def test_reads_in_place(folder, form):
    path = _packed(folder, form)
    assert [(p.name, len(p.milestones)) for p in read_projects(path)] == [("P2", 1), ("p10", 0)]
    assert [p.name for p in read_projects(path, ["p2.*"])] == ["P2"]
    with pytest.raises(InputError, match="'q\\*' matches nothing"):
        read_projects(path, ["p*", "q*"])


@pytest.mark.parametrize("form", ["zip", "gztar"])
def test_a_damaged_archive_never_gives_fewer_projects(folder, form):
    path = _packed(folder, form)
    whole, data = read_projects(path), path.read_bytes()
    for at in range(0, len(data), 7):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert read_projects(path) == whole
            except InputError as error:
                assert path.name in str(error)


@pytest.mark.parametrize("form", ["zip", "gztar"])
@pytest.mark.parametrize("limit", ["FILE_BYTES", "ARCHIVE_BYTES", "ARCHIVE_MEMBERS"])
def test_limits(folder, form, limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="past the limit"):
        read_projects(_packed(folder, form))


def test_a_milestones_file_without_a_project_warns(folder):
    (folder / "typo.milestones.csv").write_text("")
    with pytest.warns(MilesweepWarning, match="typo.milestones.csv is not used"):
        read_projects(folder)


@pytest.mark.parametrize(
    "name",
    [
        "p_milestones.csv",
        "p.milestone.csv",
        "p.milstones.csv",
        "p.sm.milestones.csv",
        "p.milestones (1).csv",
        "p.milestones.csv.txt",
        "p.milestones - Sheet1.csv",
        "p.milestones.xlsx",
        "p.milestones",
        "p.xlsx",
        "p.csv",
        "deadlines.csv",
        "milestones/p.milestones.csv",
    ],
)
@pytest.mark.parametrize("path", ["here", "here/p.sm"])
def test_a_misnamed_milestones_file_warns(name, path):
    Path("here", name).parent.mkdir(parents=True)
    Path("here/p.sm").write_text(as_sm(SMALL))
    Path("here", name).write_text("milestone,deadline,activities\nend,20,6\n")
    with pytest.warns(
        MilesweepWarning, match=r"is not used: .* CSV, under the name p\.milestones\.csv"
    ) as said:
        assert not read_projects(Path(path))[0].milestones
    assert name in str(said[0].message)


@pytest.mark.filterwarnings("error")
def test_other_files_pass_without_a_word(folder):
    (folder / "results.csv").write_text("task,start,finish,duration\n1,0,3,3\n")
    (folder / "j30opt (1).sm").write_text("Parameter Instance Makespan CPU\n1 1 15 0.1\n")
    (folder / "milestones.py").write_text("")
    (folder / "deep/q.sm").write_text(as_sm(SMALL))
    assert len(read_projects(folder)) == 3
    assert len(read_projects(folder / "deep/q.sm")) == 1


def test_namesakes_are_told_apart_by_their_folders():
    for name, capacity in {"Set1/Pat1": 3, "Set2/Pat1": 4, "Set2/Pat2": 5}.items():
        Path("all/RG", name).parent.mkdir(parents=True, exist_ok=True)
        Path(f"all/RG/{name}.rcp").write_text(as_rcp(SMALL).replace("3  12", f"{capacity}  12"))
    for include, names in {
        "*": ["Pat2", "Set1/Pat1", "Set2/Pat1"],
        "Set2/*": ["Pat2", "Set2/Pat1"],
        "set1": ["Set1/Pat1"],
        "Pat1": ["Set1/Pat1", "Set2/Pat1"],
    }.items():
        assert [project.name for project in read_projects(Path("all"), [include])] == names

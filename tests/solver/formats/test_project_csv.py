from pathlib import Path

import pytest

from solver import Milestone, read_project, solve
from solver.errors import InputError, MilesweepWarning, collected_warnings
from solver.files.projects import read_projects
from tests.support.data import ROOT

TABLE = """task,duration,predecessors,crew,crane,deadline
capacity,,,4,1,
Dig,3,,2,,
Footings,4,Dig,3,1,10
Order steel,2,,,,
Frame,5,Footings; Order steel,2,1,20
"""


CASES = ROOT / "tests/cases/tables"
SPANISH = {"task": "Actividad", "duration": "Duración", "predecessors": "Predecesoras"}


def _read(text, **columns):
    Path("p.csv").write_text(text, "utf-8")
    return read_project("p.csv", columns)


def test_by_hand():
    project = _read(TABLE)
    assert project.activity_names == ("Dig", "Footings", "Order steel", "Frame")
    assert (project.resource_names, project.capacities) == (("crew", "crane"), (4, 1))
    assert project.demands == ((2, 0), (3, 1), (0, 0), (2, 1))
    assert project.successors == ((1,), (3,), (3,), ())
    assert project.milestones == (Milestone("Footings", 10, [1]), Milestone("Frame", 20, [3]))
    assert solve(project).value == pytest.approx(2 * 3 / 7 + 8 / 14)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace("Footings; Order steel", '"footings, Order  steel"'),
        TABLE.replace("Footings; Order steel", "\"['Footings', 'Order steel']\""),
        TABLE.replace("; ", "|").replace(",", ";"),
        "My plan\n\n" + TABLE.replace("task,duration,pred", "Task Name,Duration (days),Pred"),
        TABLE.replace("Dig,3,,2,,", "Dig,3.0,NaN,2.0,-,"),
        "".join(f"{n or ''},{line}\n" for n, line in enumerate(TABLE.splitlines())),
        "id,task,duration,predecessors,crew,crane,deadline\n,capacity,,,4,1,\n7,Dig,3,,2,,\n"
        '8,Footings,4,7.0,3,1,10\n9,Order steel,2,,,,\n1,Frame,5,"8,9",2,1,20',
    ],
)
def test_as_people_save_it(text):
    assert _read(text) == _read(TABLE)


def test_rows_come_in_any_order():
    header, *rows = TABLE.splitlines()
    assert solve(_read("\n".join([header, *rows[::-1]]))).starts[0] == 7


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4,Dig", "4,Digg", "line 4: there is no task 'Digg'; did you mean 'Dig'"),
        ("4,Dig", "4,Dig FS+2 days", "line 4: .*time lags"),
        ("Dig,3,,", "Dig,3,Frame,", "'Dig' -> 'Footings' -> 'Frame' -> 'Dig' form a cycle"),
        ("Dig,3,,2", "Dig,3,,5", "line 3: activity 'Dig': its demand of 5 for resource 'crew'"),
        ("Dig,3,", "Dig,3.5,", "line 3: 'Dig': the duration '3.5' is fractional"),
        ("Order steel,2", "Dig,2", "line 5: the task 'Dig' is also on line 3"),
        ("; ", ",", "line 6: the cell '20' has no heading"),
        (",20\n", ",20\nTotal,14,,7,2,\n", "line 7: the row 'Total' looks like a total"),
        ("duration", "how long", "'duration' must be among them"),
        (",10\n", ",1/3/2027\n", "line 4: 'Footings': the deadline '1/3/2027' is a date"),
    ],
)
def test_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        _read(TABLE.replace(old, new))


def test_numbers_without_a_capacity_warn():
    with pytest.warns(MilesweepWarning, match="not read: 'crane'.* a row named 'capacity'"):
        assert _read(TABLE.replace(",4,1,\n", ",4,,\n")).resource_names == ("crew",)


def test_a_milestones_file_names_tasks():
    Path("p.milestones.csv").write_text("milestone,deadline,activities\nready,9,Dig; Order steel")
    assert _read(TABLE).milestones[-1] == Milestone("ready", 9, [0, 2])


@pytest.mark.parametrize(
    ("name", "makespan", "warning"),
    [
        ("immediate-predecessors", 18, None),
        ("comma-lists", 9, None),
        ("days", 5, None),
        ("same-name", 7, None),
        ("plain-fs", 7, None),
        ("activity-id", 7, None),
        ("none", 7, None),
        ("duration-heading", 7, None),
        ("note-in-capacity-row", 7, None),
        (
            "arrows",
            5,
            "no precedence was found, so no task waits for another; these columns are "
            "not read: 'from', 'to'",
        ),
        ("resource-names", 5, "not read: 'Resource Names'."),
    ],
)
def test_what_planners_save(name, makespan, warning):
    with collected_warnings() as said:
        assert read_project(CASES / f"{name}.csv").critical_path == makespan
    assert [warning in one and "--column" in one for one in said] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("unquoted-list", "line 5: the row has 7 cells.* quotes around '1,2'"),
        (
            "summary-rows",
            r"summary rows and no tasks: 'Groundwork' \(line 2\), 'Shell' \(line 5\);",
        ),
        ("lags-in-another-column", "line 3: the column 'Predecessor Details' has 'K10: SS 2'"),
        ("unit-column", "line 3: 'Paint': the duration '4' is in days, but '3' on line 2 is in we"),
        ("second-table", "line 6: a second table begins"),
        ("no-header", "there is no header row"),
        ("spanish", "--column task=HEADING --column duration=HEADING"),
    ],
)
def test_what_would_be_misread_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        read_project(CASES / f"{name}.csv")


def test_the_shifted_row_reads_once_it_is_quoted():
    text = (CASES / "unquoted-list.csv").read_text().replace("5,1,2,1,,", '5,"1,2",1,,')
    assert solve(_read(text), objective="makespan").makespan == 14


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "ID,Duration,Predecessors\n1,3d,\n2,4 days?,1FS+0d",
        "WBS,Task,Duration,Predecessors\n1.1,a,3 wks,—\n1.2,b,4w,1.1 FS + 0 days",
        "Activity ID,Duration (days),Predecessor IDs,Cost,Colour\nA1,3,NONE,9,red\nA2,4,A1: FS,8,",
        "Task,Duration,Predecessors\n1,3,0\n2,4,1",
        "Task,Duration,Predecessors,Notes\nNone,3 días,,first\nb,4 días,None,",
        "Task,Duration,Predecessors,WBS\na,3,,P.1\nb,4,a,P.1\nc,0 days,b,P.1.1",
    ],
)
def test_other_exports(text):
    assert _read(text).critical_path == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Task,Duration,After\na,3 days,\nb,1 week,a",
            "'1 week' is in weeks, but '3 days' on line",
        ),
        ("Task,Duration,After\na,3,\nb,1 week,a", "some durations have a unit and some have none"),
        ("Task,Duration,After\na,3d,\nb,4 edays,a", "is in edays"),
        ("Task,Duration (weeks),After,Due (days)\na,3,,\nb,4,a,70", "'70' is in days"),
        ("Task,Duration,After,Due\na,3,,\nb,4,a,5 May", "the durations have no unit"),
        ("ID,Duration,After\n1,3,\n2,4,1SS", "time lags"),
        ("ID,Duration,After\n1,3,\n2,4,1FS-1d", "time lags"),
        ("ID,Duration,After\n1,3,\n2,4,1+2d", "time lags"),
        ("ID,Duration,After\n1,3,\n2,4,STAFF", "there is no task 'STAFF'"),
        ("ID,Task,Duration\n1,a,3\nTotal,,3", "the row 'Total' looks like a total"),
        ("ID,Duration,After\n1,3,\n2,4,0", "there is no task '0'"),
        ("ID,Name,Duration,After\n1,a,3,\n2,a,4,\n3,b,1,a", "'a' means several tasks"),
        ("Task,Shortest Duration,Longest Duration\na,1,2", "--column duration=HEADING"),
        ("Task,Remaining Duration\na,1", "--column duration=HEADING"),
        ("Name,Duration,Outline Level\nall,7,1\na,3,2\nb,4,2", r"no tasks: 'all' \(line 2\);"),
        ("WBS,Name,Duration\n1.0,all,\n1.1,a,3", r"no tasks: 'all' \(line 2\);"),
    ],
)
def test_other_refusals(text, message):
    with pytest.raises(InputError, match=message):
        _read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ID,Duration,Number of predecessors\n1,3,0\n2,4,1", "no precedence.*'Number of pred"),
        ("Task,Duration,After\na,3,\nb,4,", "no precedence was found"),
        ("Task,Duration,After,Notes\na,3,,\nb,4,,\nc,1,a,b", "not read: 'Notes'"),
    ],
)
def test_other_warnings(text, message):
    with pytest.warns(MilesweepWarning, match=message):
        _read(text)


def test_tasks_of_one_name_get_their_ids():
    names = read_project(CASES / "same-name.csv").activity_names
    assert names == ("Draft", "Review (2)", "Revise", "Review (4)")


def test_columns_name_the_headings_of_both_tables():
    Path("p.milestones.csv").write_text("Hito;Plazo;Tareas\nfin;9;Pintar")
    text = (CASES / "spanish.csv").read_text("utf-8")
    project = _read(text, **SPANISH, milestone="hito", deadline="Plazo", activities="Tareas")
    assert (project.critical_path, project.milestones) == (7, (Milestone("fin", 9, [1]),))


def test_columns_choose_between_like_headings():
    with pytest.warns(MilesweepWarning, match=r"not read: 'Duration \(low\)'"):
        project = _read("Task,Duration (low),Duration (high)\na,1,5", duration="Duration (high)")
    assert project.durations == (5,)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            SPANISH | {"predecessors": "Previas"},
            "no one column is headed 'Previas'.*'Predecesoras'",
        ),
        ({"durations": "x"}, "did you mean 'duration'"),
        ({"duration": 3}, "give its heading"),
        (["duration"], "give a mapping"),
    ],
)
def test_bad_columns(columns, message):
    with pytest.raises(InputError, match=message):
        read_project(CASES / "spanish.csv", columns)


def test_a_folder_names_the_tables_that_it_passes_over():
    Path("es.csv").write_bytes((CASES / "spanish.csv").read_bytes())
    Path("known.csv").write_text("instance,best_known\nes,7")
    with pytest.raises(InputError, match=r"If es\.csv is one.*--column task=HEADING"):
        read_projects(Path())
    assert [project.critical_path for project in read_projects(Path(), (), SPANISH)] == [7]
    Path("en.csv").write_text(TABLE)
    with pytest.warns(MilesweepWarning, match=r"passed over.*there: es.csv\. "):
        assert [project.name for project in read_projects(Path())] == ["en"]

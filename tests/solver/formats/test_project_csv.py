from pathlib import Path

import pytest

from solver import Milestone, read_project, solve
from solver.errors import InputError, MilesweepWarning

TABLE = """task,duration,predecessors,crew,crane,deadline
capacity,,,4,1,
Dig,3,,2,,
Footings,4,Dig,3,1,10
Order steel,2,,,,
Frame,5,Footings; Order steel,2,1,20
"""


def _read(text):
    Path("p.csv").write_text(text)
    return read_project("p.csv")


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
    with pytest.warns(MilesweepWarning, match="'crane' has numbers but no capacity"):
        assert _read(TABLE.replace(",4,1,\n", ",4,,\n")).resource_names == ("crew",)


def test_a_milestones_file_names_tasks():
    Path("p.milestones.csv").write_text("milestone,deadline,activities\nready,9,Dig; Order steel")
    assert _read(TABLE).milestones[-1] == Milestone("ready", 9, [0, 2])

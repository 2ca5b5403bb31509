"""Resources by name, fractional times, outlines, lags and margins. Each advice is also followed."""

import re
import shlex
from pathlib import Path

import pytest

from solver import read_project, solve
from solver.errors import InputError, MilesweepWarning, collected_warnings
from tests.support.data import ROOT

pytestmark = pytest.mark.filterwarnings("error::solver.errors.MilesweepWarning")
WHO = {"resources": "Who"}


def _case(name):
    return (ROOT / f"tests/cases/tables/{name}.csv").read_text()


def _read(text, columns=None, time_unit=None):
    Path("p.csv").write_text(text, "utf-8")
    return read_project("p.csv", columns, time_unit)


def _makespan(text, **options):
    return solve(_read(text, **options), objective="makespan", schedules=50).makespan


def _message(text, **options):
    """The one refusal or warning that a table gives."""
    with collected_warnings() as messages:
        try:
            _read(text, **options)
        except InputError as error:
            messages.append(str(error))
    (message,) = messages
    return message


def _offered(message):
    """The arguments of `read_project` that stand for the flag which a message offers."""
    flag, value = shlex.split(re.search(r"--(column|time-unit) .*?(?= \(in an)", message)[0])
    if flag == "--time-unit":
        return {"time_unit": float(value)}
    return {"columns": dict([value.split("=", 1)])}


def test_named_resources_are_offered_and_then_bind():
    text = _case("named-resources")
    message = _message(text)
    assert '--column "resources=Resource Names"' in message
    assert _makespan(text, **_offered(message)) == 10


@pytest.mark.parametrize("heading", ["Resources", "Owner's $team", "Assigned to (name)"])
def test_the_offered_flag_survives_a_shell(heading):
    text = f"task,duration,after,{heading}\na,1,,Bo\nb,1,a,Bo"
    assert _read(text, **_offered(_message(text))).resource_names == ("Bo",)


@pytest.mark.parametrize(
    "cell", ['"Ana, Crew[2]"', "ana; CREW [200%]", '"Ana,Crew[2,0]"', "\"['Ana', 'Crew[2]']\""]
)
def test_amounts_and_capacities(cell):
    text = f"task,duration,after,van,Who\na,1,,1,Ana\nb,1,a,,Crew\nc,1,,,{cell}\nd,1,,,-\n"
    project = _read(text + "capacity,,,2,Crew[300%]", WHO)
    assert (project.resource_names, project.capacities) == (("van", "Ana", "Crew"), (2, 1, 3))
    assert project.demands == ((1, 1, 0), (0, 0, 1), (0, 1, 2), (0, 0, 0))


def test_beside_semicolons_a_comma_belongs_to_a_name():
    text = 'task,duration,after,Who\na,1,,"Li, Bo"\nb,1,a,"Li, Bo; Li, Ana"'
    assert _read(text, WHO).resource_names == ("Li, Bo", "Li, Ana")


@pytest.mark.parametrize(
    ("cell", "advice", "followed", "capacities"),
    [
        ("Bo[2]", "'Bo[2]' or more under 'Who', in a row named", "Bo[2]\ncapacity,,,Bo[2]", (2,)),
        ("Al[50%]", "'Al[1]' for a half", "Al[1]\ncapacity,,,Al[2]", (1, 2)),
        ("Bo & Al", "part the names with semicolons", "Bo; Al", (1, 1)),
        ("Al; al", "list it once", "Al", (1, 1)),
        ("2", "write names", "Al", (1, 1)),
        ("Al (1)", "in square brackets", "Al[1]", (1, 1)),
        ("Al: 1", "in square brackets", "Al[1]", (1, 1)),
        ("Everyone", "list each resource that is meant", "Bo; Al", (1, 1)),
        ("TBD", "or leave the cell empty", "", (1,)),
        ("Bo\ncapacity,,,Bob[2]", "spell it as the tasks do", "Bo\ncapacity,,,Bo[2]", (2,)),
        ("Bo,Al", "put quotes around", '"Bo,Al"', (1, 1)),
    ],
)
def test_advice_on_resources(cell, advice, followed, capacities):
    text = "task,duration,after,Who\na,1,,Bo\nb,1,a,"
    assert advice in _message(text + cell, columns=WHO)
    assert _read(text + followed, WHO).capacities == capacities


def test_half_days():
    message = _message(_case("half-days"))
    assert "--time-unit 0.5" in message
    assert _makespan(_case("half-days"), **_offered(message)) == 8


@pytest.mark.parametrize(
    ("times", "given", "unit", "counts"),
    [
        (("1.5", "0.25", "3"), None, 0.25, (6, 1, 12)),
        (('"1,5 days"', "3 days?", "6"), None, 0.5, (3, 6, 12)),
        (("1", "2", "3.1"), None, 0.1, (10, 20, 31)),
        (("0.3", "0.7", "1"), 0.5, 0.1, (3, 7, 10)),
        (("1.125", "1", "3"), None, 0.125, (9, 8, 24)),
        (("10", "15", "35"), 10, 5, (2, 3, 7)),
        (("5E-01", "1.0e+00", "2"), None, 0.5, (1, 2, 4)),
    ],
)
def test_the_offered_unit_fits_every_time(times, given, unit, counts):
    text = "task,duration,after,due\na,{},,\nb,{},a,{}".format(*times)
    project = _read(text, **_offered(_message(text, time_unit=given)))
    assert (project.time_unit, (*project.durations, project.milestones[0].deadline)) == (
        unit,
        counts,
    )


def test_thirds_must_be_rounded():
    message = _message("task,duration\na,0.333333333")
    assert "round the times" in message
    assert _read("task,duration\na,0.33", **_offered(message)).durations == (33,)


def test_a_possible_thousand_is_no_fraction():
    assert "without zeros at its end" in _message("task,duration\na,1.500", time_unit=0.5)
    assert _read("task,duration\na,1.5", time_unit=0.5).durations == (3,)


def test_a_milestones_file_has_the_same_unit():
    Path("p.milestones.csv").write_text("milestone,deadline,activities\nend,4.25,Paint")
    offered = _offered(_message(_case("half-days"), time_unit=0.5))
    assert _read(_case("half-days"), **offered).milestones[0].deadline == 17
    Path("p.milestones.csv").write_text("milestone,deadline,activities\nend,3,Paint")
    assert "in time units of 0.5" in _message(_case("half-days"), time_unit=0.5)


@pytest.mark.parametrize("unit", [0, -1, float("nan"), float("inf"), "0.5", True])
def test_bad_time_units(unit):
    assert "give a number above 0" in _message(_case("half-days"), time_unit=unit)


def test_only_tables_have_a_time_unit():
    Path("p.rcp").write_text("1 1\n1\n3 1 0\n")
    with pytest.raises(InputError, match="only for tables of tasks"):
        read_project("p.rcp", time_unit=0.5)


@pytest.mark.parametrize("indent", ["   {}", " {}", "\t{}", "\xa0\xa0{}", '"  {}"', '  "{}"'])
def test_an_outline_by_indentation_is_refused(indent):
    text = re.sub(r"   (\w+)", lambda name: indent.format(name[1]), _case("indented-summary"))
    assert "rows and no tasks: 'Shell' (line 2), 'Fit-out' (line 5);" in _message(text)


def test_advice_on_outlines():
    text = re.sub(r"(?m)^[14],.*\n", "", _case("indented-summary"))
    assert _read(text.replace("3 days,", "3 days,3").replace(",12", ",14")).critical_path == 14
    assert len(_read(_case("indented-summary").replace("   ", "")).durations) == 6


@pytest.mark.parametrize("names", [("a", " b", "c"), ("Footings", "     Dig", "   Frame")])
def test_stray_spaces_and_alignment_are_no_outline(names):
    text = "id,task,duration,after\n1,{},1,\n2,{},2,1\n3,{},3,2".format(*names)
    assert _read(text).critical_path == 6


def test_columns_that_are_lined_up_are_no_outline():
    assert (
        _read("id,   task, days, after\nA100, Dig,  3,\nA2,   Pour, 4,    A100").critical_path == 7
    )


def test_a_lag_is_refused_and_a_waiting_task_replaces_it():
    message = _message(_case("lag-column"))
    assert "line 3: the column 'Lag' has '7'" in message and "put a task of that" in message
    text = _case("lag-column").replace("Pour slab,FS,7", "Cure,FS,0") + "Cure,7,Pour slab,FS,0"
    assert _makespan(text) == 20
    assert _makespan(_case("lag-column").replace("FS,7", "FS,0")) == 13


@pytest.mark.parametrize(
    ("heading", "plain", "real"),
    [
        ("Lag (days)", "0 days", "-2d"),
        ("Lead/Lag", "0.0", "0.5"),
        ("Time lag", "-", "two days"),
        ("Type", "FS", "SS"),
        ("Dependency type", "Finish-to-Start", "Start to Start"),
        ("Link", "FS+0d", "FS+3d"),
        ("Relationship", "fs; fs", "FS; FF"),
    ],
)
def test_columns_of_lags_and_types(heading, plain, real):
    text = f"task,duration,after,{heading}\na,3,,\nb,4,a,"
    assert _read(text + plain).critical_path == 7
    assert f"line 3: the column {heading!r} has {real!r}" in _message(text + real)
    assert _read(text.replace(heading, "Notes") + real).critical_path == 7


def test_initials_and_materials_are_no_link_types():
    text = "task,duration,after,Lead,Type,Link\na,3,,SS,Oak,\nb,4,a,FF,SS,http://localhost/ss"
    assert "not read: 'Lead', 'Type', 'Link'" in _message(text)


def test_dates_alone_are_not_enough():
    message = _message(_case("dates-only"))
    assert "working days are unknown; add a column 'duration'" in message
    assert "--column" not in message
    lines = zip(_case("dates-only").splitlines(), ["duration", 3, 2], strict=True)
    with pytest.warns(MilesweepWarning, match="not read: 'start', 'end'"):
        assert _makespan("\n".join(f"{line},{more}" for line, more in lines)) == 5


def test_a_margin_note_gives_a_warning():
    with pytest.warns(MilesweepWarning, match=r"notes: 'not in frost' \(line 3\)"):
        assert _makespan(_case("margin-note")) == 5


@pytest.mark.parametrize("rows", ["c,1,,,dry", "c,1,,dry", "c,1,a,,12", "c,1,a\n,,,dry"])
def test_other_margin_notes(rows):
    assert "passed over as notes" in _message(f"task,duration,after\na,1,\nb,1,a\n{rows}")


@pytest.mark.parametrize("padding", ["", ","])
def test_a_spilled_list_stays_refused(padding):
    text = f"task,duration,after{padding}\na,1,{padding}\nb,2,{padding}\nc,1,a,b"
    assert "the cell 'b' has no heading; put quotes" in _message(text)
    assert _read(text.replace("a,b", '"a,b"')).critical_path == 3


@pytest.mark.parametrize(
    ("text", "advice", "followed", "columns"),
    [
        (
            "task,duration\na,3\nb,4",
            "in a column 'predecessors'",
            "task,duration,predecessors\na,3,\nb,4,a",
            {},
        ),
        ("task,duration,vor\na,3,\nb,4,a", "--column predecessors=", None, {"predecessors": "vor"}),
        ("task,after\na,\nb,a", "add a column", "task,after,duration\na,,3\nb,a,4", {}),
        ("task,after,Dauer\na,,3\nb,a,4", "--column duration=", None, {"duration": "Dauer"}),
        ("key,task,days,after\nK,a,3,\nL,b,4,K", "--column id=", None, {"id": "key"}),
        ("task,days,after\na,3,\na,4,a", "rename one", "task,days,after\na,3,\nb,4,a", {}),
        (
            "task,days,after,van\na,3,,1\nb,4,a,1",
            "a row named 'capacity'",
            "task,days,after,van\na,3,,1\nb,4,a,1\ncapacity,,,1",
            {},
        ),
        (
            "task,days,after\na,5,\nb,4,a SS+3",
            "split the earlier task",
            "task,days,after\na1,3,\na2,2,a1\nb,4,a1",
            {},
        ),
        ("task,days,days,after\na,3,1,\nb,4,1,a", "remove one", "task,days,after\na,3,\nb,4,a", {}),
        ("a,3,\nb,4,a", "as in task,duration", "task,duration,after\na,3,\nb,4,a", {}),
    ],
)
def test_other_advice(text, advice, followed, columns):
    message = _message(text)
    assert advice in message
    assert ("--column" in message) == bool(columns) or "not read" in message
    assert _read(followed or text, columns).critical_path == 7


def test_choosing_between_two_deadlines_ends_the_warning():
    Path("p.milestones.csv").write_text("milestone,deadline,due,activities\nend,8,9,b")
    text = "task,duration,after\na,3,\nb,4,a"
    assert "--column deadline=HEADING" in _message(text)
    assert _read(text, {"deadline": "due"}).milestones[0].deadline == 9


def test_a_table_in_a_folder_may_lack_a_column():
    Path("p.csv").write_text(_case("dates-only"))
    with pytest.raises(InputError, match="add the columns that it lacks"):
        read_project(".")
    Path("p.csv").write_text("task,duration,predecessors\nDig,3,\nPour,2,Dig")
    assert read_project(".").critical_path == 5


def test_an_unclosed_quote_in_the_header_swallows_no_task():
    assert _read('task,duration,after,"notes\na,3,\nb,4,a').critical_path == 7


def test_a_heading_may_have_a_line_break():
    assert "line 4:" in _message('task,"Duration\n(days)",after\na,3,\nb,x,a')


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("task,duration,Unit,after", "{task},{time},{unit},{after}"),
        ("task,duration,,after", "{task},{time},{unit},{after}"),
        ("task,duration,after,Time unit", "{task},{time},{after},{unit}"),
        ("task,UoM,duration,after", "{task},{unit},{time},{after}"),
    ],
)
@pytest.mark.parametrize(("weeks", "days"), [("Weeks", "working day(s)"), ("w", "d")])
def test_a_column_of_units_must_hold_one_unit(header, row, weeks, days):
    def table(time, unit):
        first = row.format(task="a", time=time, unit=unit, after="")
        return "\n".join([header, first, row.format(task="b", time=4, unit=days, after="a")])

    assert "is in days, but '3' on line 2 is in weeks; give all in" in _message(table(3, weeks))
    assert _read(table(15, days)).critical_path == 19


def test_units_of_deadlines_and_units_in_doubt():
    text = "task,duration,unit,due,unit\na,3,days,1,"
    assert "the deadline '1' is in weeks" in _message(text + "week")
    assert _read(text.replace(",1,", ",5,") + "days").milestones[0].deadline == 5
    assert "not read: 'unit'" in _message("task,duration,unit,after\na,3,,\nb,4,weeks,a")
    assert "head its column 'Unit'" in _message("task,duration\na,3,weeks")
    assert _read("task,duration,Unit\na,3,weeks").durations == (3,)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [("Critical", "Y"), ("Unit", "m"), ("Work,Unit", "8,hours"), ("When", "next week")],
)
def test_other_columns_give_no_unit(headings, cells):
    assert "not read" in _message(f"task,days,{headings}\na,3,{cells}")


@pytest.mark.parametrize("row", ["{0},{1},{2},{3}", "{0},{0} {1},{2},{3}", "T{0},{0}. {1},{2},"])
def test_rows_that_are_numbered_like_an_outline_give_a_warning(row):
    tasks = [("1", "Shell", 5, ""), ("1.1", "Dig", 2, ""), ("1.2", "Pour", 3, "")]
    text = "\n".join(["id,task,days,after", *(row.format(*task) for task in tasks), "9,End,1,8"])
    text += "\n8,Start,1,"
    assert re.search(r"numbered like summary rows: '.*Shell' \(line 2\)\.", _message(text))
    assert _read(re.sub(".*Shell.*\n", "", text)).durations == (2, 3, 1, 1)
    assert _read(text.replace("Shell,5", "Shell,1")).durations == (1, 2, 3, 1, 1)


@pytest.mark.parametrize(
    ("row", "message"),
    [("Shell,7,,WBS Summary", "by the column 'Type'"), ("Total duration:,7,,", "like a total")],
)
def test_rows_that_sum_up_others_are_refused(row, message):
    assert message in _message(f"task,days,after,Type\na,3,,\nb,4,a,\n{row}")


@pytest.mark.parametrize("cell", ["1.2", "2027-01-02", "2-Jan"])
def test_a_list_that_a_spreadsheet_changed_is_not_taken_for_a_misspelt_name(cell):
    text = "id,task,days,after\n1,T1,1,\n2,T12,2,\n3,T3,3,"
    assert "type it again with semicolons" in _message(text + cell)
    assert _read(text + "1;2").critical_path == 5


def test_links_to_row_numbers_need_a_column_of_ids():
    assert "put those in a column 'id'" in _message("task,days,after\nA1,3,\nA2,4,1")
    assert _read("id,task,days,after\n1,A1,3,\n2,A2,4,1").critical_path == 7


def test_links_in_several_columns_must_be_joined():
    text = "task,days,Predecessor 1,Predecessor 2\na,3,,\nb,5,,\nc,1,"
    assert "links into one cell" in _message(text + "a,b")
    assert _read(text + "a;b,", {"predecessors": "Predecessor 1"}).critical_path == 6

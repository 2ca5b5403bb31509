import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import Alignment

from solver import read_project
from solver.errors import InputError, MilesweepWarning
from solver.files.projects import read_projects
from solver.model import limits

pytestmark = pytest.mark.filterwarnings("error::solver.errors.MilesweepWarning")
ROWS = [["ID", "Task", "Duration\n(days)", "After"], [1, "Dig", 3, None], [2, "Pour", 4.0, 1]]
CSV = "ID,Task,Duration,After\n1,Dig,3,\n2,Pour,4,1"
SHEET = "xl/worksheets/sheet1.xml"


def _book(cells=(), **sheets):
    """A workbook with these sheets, or with ROWS. `cells` changes some cells of the first."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"Plan": ROWS}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for place, value in dict(cells).items():
        book.worksheets[0][place] = value
    return book


def _read(book, *replacements, **options):
    """Saves a workbook, replaces pieces of its first sheet's XML, and reads it."""
    book.save("p.xlsx")
    with zipfile.ZipFile("p.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[SHEET] = parts[SHEET].replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
    for old, new in replacements:
        assert old in parts[SHEET]
        parts[SHEET] = parts[SHEET].replace(old, new)
    with zipfile.ZipFile("p.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return read_project("p.xlsx", **options)


def test_it_reads_like_the_csv_file():
    Path("p.csv").write_text(CSV)
    Path("p.milestones.csv").write_text("milestone,deadline,activities\nend,9,Pour")
    plan = [["My plan"], [], *([None, *row] for row in ROWS)]
    project = _read(_book(Cover=[["A house"]], Plan=plan, Empty=[]))
    assert project == read_project("p.csv")
    assert (project.critical_path, project.milestones[0].deadline) == (7, 9)


def test_columns_and_the_time_unit_apply():
    book = _book({"C2": 0.1 + 0.2, "E1": "Who", "E2": "Bo\nAl"})
    project = _read(book, columns={"resources": "Who"}, time_unit=0.1)
    assert (project.durations, project.resource_names) == ((3, 40), ("Bo", "Al"))


def test_several_tables_are_named_and_one_can_be_chosen():
    book = _book({"C2": 9}, Old=ROWS, New=ROWS)
    with pytest.raises(InputError, match=r"sheets 'Old', 'New' each .* hide all but one"):
        _read(book)
    book["Old"].sheet_state = "hidden"
    assert _read(book).durations == (3, 4)


def test_without_a_table_the_nearest_sheet_is_explained():
    book = _book(Cover=[["A house"]], Plan=[["Task", "Dauer"], ["Dig", 3]])
    with pytest.raises(InputError, match=r"sheet 'Plan', line 1: .*--column duration=HEADING"):
        _read(book)
    assert _read(book, columns={"duration": "Dauer"}).durations == (3,)


def test_a_sheet_of_milestones_gives_a_warning():
    goals = [["milestone", "deadline", "activities"], ["end", 9, "Pour"]]
    with pytest.warns(MilesweepWarning, match="the sheet 'Goals' is not read"):
        _read(_book(Plan=ROWS, Goals=goals))
    Path("p.milestones.csv").write_text("milestone,deadline,activities\nend,9,Pour")
    assert read_project("p.xlsx").milestones[0].deadline == 9


def test_a_formula_counts_by_its_stored_value():
    assert _read(_book({"C3": "=C2*2"}), (b"<v></v>", b"<v>6</v>")).durations == (3, 6)
    assert _read(_book({"D2": '=""'}), (b'<c r="D2"', b'<c r="D2" t="str"')).critical_path == 7


def test_the_placeholder_of_an_uncalculated_formula_is_no_value():
    with pytest.raises(InputError, match="C3 is a formula with no stored value"):
        _read(_book({"C3": "=C2*2"}), (b"<v></v>", b"<v>0</v>"))
    calculated = _book({"C3": "=C2*0"})
    calculated.calculation.fullCalcOnLoad = False
    assert _read(calculated, (b"<v></v>", b"<v>0</v>")).durations == (3, 0)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"D3": "=A2"}, "sheet 'Plan', line 3: the cell D3 is a formula with no stored value"),
        ({"D3": "#N/A"}, "D3 holds the error #N/A"),
        ({"C3": datetime.date(2027, 3, 1)}, "'2027-03-01' is a date"),
        ({"C3": datetime.timedelta(hours=30)}, "is in hours and minutes; write a number"),
        ({"C3": 1.5}, "--time-unit 0.5"),
        ({"E3": 2}, "put a whole list into one cell"),
    ],
)
def test_refused_cells(cells, message):
    with pytest.raises(InputError, match=message):
        _read(_book(cells))


def test_a_formatted_indent_shows_an_outline():
    book = _book()
    book["Plan"]["B3"].alignment = Alignment(indent=1)
    with pytest.raises(InputError, match=r"summary rows and no tasks: 'Dig' \(line 2\)"):
        _read(book)


@pytest.mark.parametrize("grouped", [2, 3])
def test_grouped_rows_show_an_outline(grouped):
    book = _book()
    book["Plan"].row_dimensions.group(grouped)
    with pytest.raises(InputError, match=f"line {grouped}: the rows are grouped .* ungroup"):
        _read(book)
    book["Plan"].row_dimensions[grouped].outlineLevel = 0
    assert _read(book).critical_path == 7


def test_a_merged_cell_counts_for_each_of_its_tasks():
    book = _book({"E1": "Who", "E2": "Bo"}, Plan=[*ROWS, [3, "Fence", 5], [4, "Plant", 1]])
    book["Plan"].merge_cells("D3:D4")
    book["Plan"].merge_cells("E2:E4")
    project = _read(book, columns={"resources": "Who"})
    assert (project.successors[0], project.demands) == ((1, 2), ((1,), (1,), (1,), (0,)))
    book["Plan"].merge_cells("C4:C5")
    with pytest.raises(InputError, match="line 5: the column 'duration' is empty"):
        _read(book)


def test_a_unit_in_a_number_format_counts():
    book = _book({"C1": "Duration"})
    book["Plan"]["A2"].number_format = '"D"0'
    book["Plan"]["C2"].number_format = '0 "weeks"'
    book["Plan"]["C3"].number_format = r"0.0\ \d"
    with pytest.raises(InputError, match="'4 d' is in days, but '3 weeks' on line 2"):
        _read(book)
    book["Plan"]["C2"].number_format = 'General" days"'
    assert _read(book).critical_path == 7


def test_an_id_keeps_the_zero_that_its_format_shows():
    book = _book({"A2": "1.1", "A3": "1.10", "D3": None}, Plan=[*ROWS, ["1.11", "Wall", 1, 1.1]])
    book["Plan"]["D4"].number_format = "0.00"
    assert _read(book).successors == ((), (2,), ())


def test_a_sheet_of_capacities_gives_a_warning():
    book = _book({"E1": "Who", "E2": "Crew"}, Plan=ROWS, Staff=[["Name", "Max Units"], ["Crew", 3]])
    with pytest.warns(MilesweepWarning, match="'Staff' is not read; .* a row named 'capacity'"):
        _read(book, columns={"resources": "Who"})
    book["Plan"].append([None, "capacity", None, None, "Crew[3]"])
    assert _read(book, columns={"resources": "Who"}).capacities == (3,)


def test_a_wrong_stated_size_loses_no_row():
    assert _read(_book(), (b'ref="A1:D3"', b'ref="A1:C2"')).critical_path == 7


@pytest.mark.parametrize(
    "replacement",
    [(b"<sheetData>", b"<sheetData>" + b" " * 10**5), (b'<row r="3"', b'<row r="999999999"')],
    ids=["bytes", "rows"],
)
def test_the_limit_applies_to_the_unpacked_workbook(monkeypatch, replacement):
    monkeypatch.setattr(limits, "FILE_BYTES", 50_000)
    with pytest.raises(InputError, match="unpacked, the workbook is past the limit"):
        _read(_book(), replacement)


def test_damage_is_refused():
    with pytest.raises(InputError, match="the workbook cannot be read"):
        _read(_book(), (b"</sheetData>", b""))


def test_a_folder_gives_a_workbook_only_where_include_names_it():
    Path("set").mkdir()
    _book().save("set/b.xlsx")
    with pytest.raises(InputError, match=r'include = \["\*", "\*\.xlsx"\]'):
        read_projects(Path("set"))
    assert len(read_projects(Path("set"), ["*", "*.xlsx"])) == 1
    Path("set/a.csv").write_text(CSV)
    Path("set/~$b.xlsx").write_text("a lock")

    def names(*include):
        return [project.name for project in read_projects(Path("set"), include)]

    with pytest.warns(MilesweepWarning, match=r"b\.xlsx is passed over"):
        assert names() == ["a"]
    assert (names("*"), names("b.xlsx"), names("*", "*.XLSX")) == (["a"], ["b"], ["a", "b"])
    with zipfile.ZipFile("set.zip", "w") as archive:
        archive.write("set/b.xlsx")
    assert read_projects(Path("set.zip"), ["*.xlsx"])[0].critical_path == 7

"""Finds the table of tasks in an Excel workbook, and hands its cells to the table reader."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from solver.errors import InputError, warn
from solver.formats import milestones_csv, project_csv, task_rows, units
from solver.formats import table as tables
from solver.formats.headings import Columns
from solver.formats.table import Grid, Table
from solver.formats.text import refusal
from solver.model import limits

SUFFIXES = (".xlsx", ".xlsm")
_SHOWN_DIGITS = 15  # A spreadsheet shows at most 15 digits, so 0.1 + 0.2 appears as 0.3.
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_CAPACITIES = {"capacity": ("capacities", "maxunits", "available", "availability")}
_NO_VALUE = (
    "is a formula with no stored value; open the workbook in a spreadsheet program, let it "
    "recalculate and save it, or type the value"
)


@dataclass
class Sheet:
    """One worksheet. Each cell is converted to text, as if the sheet were saved as CSV."""

    name: str
    is_hidden: bool
    grid: Grid = field(default_factory=list)
    # Each cell without a usable value, as (line number, column position, error message).
    faults: list[tuple[int, int, str]] = field(default_factory=list)
    # Each merged cell, as (the lines that it covers, the position of its first column).
    merged: list[tuple[range, int]] = field(default_factory=list)
    group_levels: dict[int, int] = field(default_factory=dict)  # each line's outline level


def task_sheet(
    data: bytes, source: str, given: Columns, has_milestones_file: bool
) -> tuple[Grid, str]:
    """Finds the sheet with the table of tasks. Returns its cells, and a label for messages."""
    sheets = [sheet for sheet in _read_sheets(data, source) if any(sheet.grid)]
    if not sheets:
        raise refusal(source, None, "the workbook is empty; check that it was saved")
    with_tasks = [s for s in sheets if tables.has_header(s.grid, project_csv.HEADINGS, given)]
    with_tasks = [sheet for sheet in with_tasks if not sheet.is_hidden] or with_tasks
    if len(with_tasks) > 1:
        names = ", ".join(repr(sheet.name) for sheet in with_tasks)
        cause = f"the sheets {names} each hold a table of tasks"
        raise refusal(source, None, f"{cause}; hide all but one, or save one as a file of its own")
    # If no sheet has a table of tasks, the sheet with the most known headings is chosen, because
    # that sheet gives the most useful error.
    chosen = max(with_tasks or sheets, key=lambda sheet: _known_headings(sheet, given))
    place = f"{source}, sheet {chosen.name!r}"
    table = project_csv.find_table(chosen.grid, place, given)
    for line, at, cause in chosen.faults:
        if line >= table.line and at < len(table.headings):
            raise refusal(place, line, cause)
    task_lines = {line for line, cells in table.rows() if table.cell(cells, "duration")}
    _refuse_groups(chosen, task_lines, place)
    _spread_merged_cells(chosen, task_lines, table)
    for sheet in sheets:
        if sheet is not chosen and (advice := _way_to_read(sheet, table, has_milestones_file)):
            warn(f"{source}: the sheet {sheet.name!r} is not read; {advice}")
    return chosen.grid, place


def _refuse_groups(sheet: Sheet, task_lines: set[int], place: str) -> None:
    """Refuses a sheet whose task rows are grouped into an outline.

    The error cannot name the summary rows, because a summary row can be above or below its group.
    """
    levels = {line: sheet.group_levels.get(line, 0) for line in sorted(task_lines)}
    if len(set(levels.values())) > 1:
        raise refusal(
            place,
            max(levels, key=levels.__getitem__),
            "the rows are grouped as an outline; delete any summary rows, give their links to the "
            "tasks that they sum up, and ungroup the rows",
        )


def _spread_merged_cells(sheet: Sheet, task_lines: set[int], table: Table) -> None:
    """Copies the text of each vertically merged cell into every task row that the cell covers."""
    for lines, at in sheet.merged:
        if lines.start in task_lines and at < len(table.headings):
            first, *below = sheet.grid[lines.start - 1 : lines.stop - 1]
            for line, cells in enumerate(below, start=lines.start + 1):
                if line in task_lines and at < len(first):
                    cells += [""] * (at + 1 - len(cells))
                    cells[at] = first[at]


def _way_to_read(sheet: Sheet, tasks: Table, has_milestones_file: bool) -> str | None:
    """Returns advice if an ignored sheet seems to hold milestones or capacities, or else None."""
    if not has_milestones_file and tables.has_header(sheet.grid, milestones_csv.HEADINGS):
        return (
            "if it holds milestones, save it as CSV beside the workbook, named like it but ending "
            "in .milestones.csv"
        )
    if tables.has_header(sheet.grid, _CAPACITIES) and not any(
        task_rows.is_capacity_row(tasks, cells) for _, cells in tasks.rows()
    ):
        return "if it holds capacities, give them among the tasks, in a row named 'capacity'"
    return None


def _known_headings(sheet: Sheet, given: Columns) -> int:
    """Counts how many of the expected columns, such as `duration`, have a heading in `sheet`."""
    columns = project_csv.HEADINGS | project_csv.OPTIONAL
    return sum(tables.has_header(sheet.grid, {name: columns[name]}, given) for name in columns)


def _read_sheets(data: bytes, source: str) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            if len(entries) > limits.ARCHIVE_MEMBERS:
                raise _too_large(source)
            if sum(entry.file_size for entry in entries) > limits.FILE_BYTES:
                raise _too_large(source)
            settings = [archive.read(e) for e in entries if e.filename.endswith("workbook.xml")]
        # openpyxl warns that some features would be lost on saving, but nothing is saved here.
        with warnings.catch_warnings(action="ignore"):
            return list(_sheets(data, source, any(map(_NEVER_CALCULATED.search, settings))))
    except (InputError, ImportError):
        raise
    except Exception as error:  # A damaged workbook makes openpyxl raise errors of many types.
        cause = f"the workbook cannot be read ({error}); save it again, or save the sheet as CSV"
        raise refusal(source, None, cause) from None


def _sheets(data: bytes, source: str, never_calculated: bool) -> Iterator[Sheet]:
    """Reads every worksheet.

    Some programs write formulas without calculating them, and store either no value or 0 as the
    result. `never_calculated` says that such a program has marked the workbook for recalculation,
    so a stored 0 cannot be trusted.
    """
    import openpyxl  # The import is slow, and most commands read no workbook.

    # openpyxl gives either a cell's stored value or its formula, so the workbook is opened twice.
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    size_as_csv = 0
    for value_sheet, formula_sheet in zip(values.worksheets, formulas.worksheets, strict=True):
        sheet = Sheet(value_sheet.title, value_sheet.sheet_state != "visible")
        # The size stored in a sheet might be wrong, and openpyxl would drop cells beyond that size.
        value_sheet.reset_dimensions()
        formula_sheet.reset_dimensions()
        rows = zip(value_sheet.rows, formula_sheet.rows, strict=True)
        for line, (cells, formula_cells) in enumerate(rows, start=1):
            texts = [_as_text(cell) for cell in cells]
            size_as_csv += 1 + len(texts) + sum(map(len, texts))
            if size_as_csv > limits.FILE_BYTES:
                raise _too_large(source)
            sheet.grid.append(texts if any(texts) else [])
            for at, (cell, formula) in enumerate(zip(cells, formula_cells, strict=True)):
                if formula.data_type == "f" and _lacks_value(cell, never_calculated):
                    sheet.faults.append((line, at, f"the cell {formula.coordinate} {_NO_VALUE}"))
                elif cell.data_type == "e":
                    cause = f"the cell {cell.coordinate} holds the error {cell.value}"
                    sheet.faults.append((line, at, f"{cause}; correct or empty it"))
        _read_layout(value_sheet, sheet)
        yield sheet


def _read_layout(worksheet: Any, sheet: Sheet) -> None:
    """Reads the merged cells and the row groups from the worksheet's XML into `sheet`.

    openpyxl's read-only mode skips both. Its normal mode is no alternative, because that mode
    creates an object for every cell of a merged range, however large the range is.
    """
    from openpyxl.utils import range_boundaries

    line = 0
    with worksheet._get_source() as xml:  # noqa: SLF001 (openpyxl has no public way to the XML)
        for _, element in ElementTree.iterparse(xml):
            if element.tag.endswith("}row"):
                line = int(element.get("r", line + 1))
                sheet.group_levels[line] = int(element.get("outlineLevel", 0))
            elif element.tag.endswith("}mergeCell"):
                left, top, _, bottom = range_boundaries(element.get("ref"))
                if left and top and bottom:
                    sheet.merged.append((range(top, bottom + 1), left - 1))
            element.clear()


def _lacks_value(cell: Any, never_calculated: bool) -> bool:
    """Whether a formula cell has no stored result.

    `cell.value` is also None if the result is an empty string, but then `data_type` is "str".
    """
    if cell.value is None:
        return bool(cell.data_type != "str")
    return never_calculated and cell.value == 0


def _as_text(cell: Any) -> str:
    """A cell's value as text. An indent becomes spaces, so that summary rows can be detected."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number_as_text(value, cell.number_format)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, str) and value:
        return "  " * int(cell.alignment.indent) + value
    return str(value)


def _number_as_text(number: float, number_format: str) -> str:
    """Writes a number as text, without the rounding that `number_format` would apply.

    Two parts of the format are kept because they carry meaning: a unit of time, and the trailing
    zero of an id such as 1.10.
    """
    text = f"{number:.{_SHOWN_DIGITS}g}"
    if number_format == "0.00" and re.fullmatch(r"[0-9]+\.[0-9]", text):
        return f"{text}0"  # The ids 1.10 and 1.1 belong to different tasks.
    after_digits = re.split("[0#]|General", number_format.partition(";")[0])[-1]
    word = re.sub(r'["\\]', "", after_digits).strip()
    return f"{text} {word}" if units.is_unit(word) else text


def _too_large(source: str) -> InputError:
    cause = f"unpacked, the workbook is past the limit of {limits.FILE_BYTES >> 20} MiB"
    return refusal(source, None, f"{cause}; save the sheet of tasks as a file of its own")

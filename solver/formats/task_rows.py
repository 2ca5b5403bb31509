"""Selects a table's rows of tasks, and refuses other rows that could be mistaken for tasks."""

from collections import Counter

from solver.formats import outlines
from solver.formats import table as tables
from solver.formats.headings import key, remedy
from solver.formats.table import Row, Table
from solver.formats.task_lists import Tasks
from solver.formats.text import refusal

_CAPACITY = ("capacity", "capacities", "available", "availability")


def split(table: Table, rows: list[Row]) -> tuple[list[Row], Row]:
    """Returns the rows of tasks and the row of capacities (blank if the table has none)."""
    tasks: list[Row] = []
    capacities: list[Row] = []
    line_above = table.line
    for line, cells in rows:
        if not any(cells[: len(table.headings)]):  # The row has only a note in the margin.
            continue
        if tasks and line > line_above + 1 and _is_header(cells):
            cause = "a second table begins here; keep only the tasks in this file"
            raise refusal(table.source, line, cause)
        line_above = line
        (capacities if is_capacity_row(table, cells) else tasks).append((line, cells))
    if len(capacities) > 1:
        raise refusal(table.source, capacities[1][0], "a second row of capacities; keep one")
    outlines.refuse_summaries(table, tasks)
    outlines.warn_of_numbered_summaries(table, tasks)
    for row in tasks:
        _check_task(table, *row)
    return tasks, (capacities or [(table.line, [""] * len(table.headings))])[0]


def is_capacity_row(table: Table, cells: list[str]) -> bool:
    name = table.cell(cells, "task") or table.cell(cells, "id")
    return key(name) in _CAPACITY and tables.is_blank(table.cell(cells, "duration"))


def _is_header(cells: list[str]) -> bool:
    """Whether a row looks like a header: several filled cells, and no digit in any cell."""
    has_digit = any(letter.isdigit() for cell in cells for letter in cell)
    is_capacity = any(key(cell) in _CAPACITY for cell in cells[:1])
    return not has_digit and not is_capacity and sum(map(bool, cells)) > 1


def _check_task(table: Table, line: int, cells: list[str]) -> None:
    """Refuses a row that has no name or no duration, or that is a total of other rows."""
    name = table.cell(cells, "task")
    if tables.is_total(name or table.cell(cells, "id")) and not table.cell(cells, "predecessors"):
        cause = f"the row {name or table.cell(cells, 'id')!r} looks like a total"
        raise refusal(table.source, line, f"{cause}; delete it, or rename the task")
    if not name:
        raise refusal(
            table.source, line, "the column 'task' is empty; fill it in, or delete the row"
        )
    if not table.cell(cells, "duration"):
        advice = "fill it in, delete the row, or name it 'capacity' if it holds the capacities"
        raise refusal(table.source, line, f"the column 'duration' is empty; {advice}")


def names_of(table: Table, rows: list[Row]) -> list[str]:
    """Each task's name. If tasks share a name, each one's id is appended, as in `Review (4)`."""
    written = Counter(table.cell(cells, "task") for _, cells in rows)
    lines: dict[str, int] = {}
    for line, cells in rows:
        name, number = table.cell(cells, "task"), table.cell(cells, "id")
        name = f"{name} ({number})" if number and written[name] > 1 else name
        if lines.setdefault(name, line) != line:
            advice = "rename one"
            if table.others:
                advice += f", or name a column of unique ids with {remedy('id')}"
            cause = f"the task {name!r} is also on line {lines[name]}; {advice}"
            raise refusal(table.source, line, cause)
    return list(lines)


def refuse_shifted(table: Table, rows: list[Row], tasks: Tasks) -> None:
    """Refuses a row whose cells were shifted right because a list of tasks was not quoted.

    A shifted row has more cells than the other rows, and the cell after the predecessors or
    successors also names a task.
    """
    if not table.delimiter:
        return
    usual = max(table.width, min((len(cells) for _, cells in rows), default=0))
    for line, cells in rows:
        for at in list_columns(table) if len(cells) > usual else ():
            if cells[at] and tasks.find(cells[at + 1]) is not None:
                listed = table.delimiter.join(cells[at : at + 2])
                raise refusal(
                    table.source,
                    line,
                    f"the row has {len(cells)} cells, and the header {table.width}; put quotes "
                    f"around {listed!r} if it is one list, or else remove the extra cells",
                )


def is_index(table: Table, at: int) -> bool:
    """Whether a column is the index (the row numbers) of a table saved by pandas."""
    heading = table.headings[at]
    return at < table.columns["task"] and (not heading or heading.startswith("Unnamed: "))


def list_columns(table: Table) -> list[int]:
    """The positions of the columns of predecessors and successors, if the table has them."""
    return [at for name, at in table.columns.items() if name in ("predecessors", "successors")]

"""Which rows of a table are tasks. It refuses those that would be misread as one."""

from collections import Counter
from itertools import pairwise

from solver.formats import table as tables
from solver.formats.headings import key, remedy
from solver.formats.table import Row, Table
from solver.formats.task_lists import Tasks
from solver.formats.text import refusal
from solver.support.validation import first_few

_CAPACITY = ("capacity", "capacities", "available", "availability")
# The headings under which planning tools export how tasks nest.
_CODES = ("wbs", "wbscode", "outlinenumber")
_LEVELS = ("outlinelevel", "indentlevel")
_FLAGS = ("summary",)
OUTLINE = (*_CODES, *_LEVELS, *_FLAGS)
_MOST_NAMED = 10


def split(table: Table) -> tuple[list[Row], Row]:
    """The tasks' rows, and that of the capacities."""
    tasks: list[Row] = []
    capacities: list[Row] = []
    above = table.line
    for line, cells in table.rows():
        if tasks and line > above + 1 and _is_header(cells):
            cause = "a second table begins here; keep only the tasks in this file"
            raise refusal(table.source, line, cause)
        above = line
        if spilled := [cell for cell in cells[len(table.headings) :] if cell]:
            cause = f"the cell {spilled[0]!r} has no heading; put quotes around any list or name"
            raise refusal(table.source, line, f"{cause} that holds {table.delimiter!r}")
        name = table.cell(cells, "task") or table.cell(cells, "id")
        is_capacity = key(name) in _CAPACITY and tables.is_blank(table.cell(cells, "duration"))
        (capacities if is_capacity else tasks).append((line, cells))
    if len(capacities) > 1:
        raise refusal(table.source, capacities[1][0], "a second row of capacities; keep one")
    _refuse_summaries(table, tasks)
    for row in tasks:
        _check(table, *row)
    return tasks, (capacities or [(table.line, [""] * len(table.headings))])[0]


def _is_header(cells: list[str]) -> bool:
    """Whether a row has several words and no digit. A task has one, in its duration."""
    has_digit = any(letter.isdigit() for cell in cells for letter in cell)
    is_capacity = any(key(cell) in _CAPACITY for cell in cells[:1])
    return not has_digit and not is_capacity and sum(map(bool, cells)) > 1


def _check(table: Table, line: int, cells: list[str]) -> None:
    name = table.cell(cells, "task")
    if not name:
        raise refusal(table.source, line, "the column 'task' is empty; fill it in")
    if not table.cell(cells, "duration"):
        advice = "fill it in, or name the row 'capacity' if it holds the capacities"
        raise refusal(table.source, line, f"the column 'duration' is empty; {advice}")
    if tables.is_total(name) and not table.cell(cells, "predecessors"):
        cause = f"the row {name!r} looks like a total; delete it, or rename the task"
        raise refusal(table.source, line, cause)


def _refuse_summaries(table: Table, rows: list[Row]) -> None:
    """Refuses the rows of phases, whose durations only span the tasks below them."""
    for at, heading in enumerate(table.headings):
        marks = _summary_marks(key(heading), [cells[at] for _, cells in rows])
        if found := [row for row, is_summary in zip(rows, marks, strict=False) if is_summary]:
            named = [f"{table.cell(cells, 'task')!r} (line {line})" for line, cells in found]
            raise refusal(
                table.source,
                found[0][0],
                f"by the column {heading!r}, these are summary rows and no tasks: "
                f"{first_few(named, _MOST_NAMED)}; delete them, and give their links to "
                "the tasks below them",
            )


def _summary_marks(heading: str, cells: list[str]) -> list[bool]:
    """For each row, whether this column shows that other rows nest below it."""
    if heading in _FLAGS:
        return [cell.casefold() in ("yes", "true") for cell in cells]
    if heading in _LEVELS and all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return [int(level) < int(below) for level, below in pairwise(cells)]
    # Where rows share a code, it names the group that a task is in, and not the task.
    if heading in _CODES and len(set(cells)) == len(cells):
        codes = [cell.removesuffix(".0").rstrip(".") for cell in cells]
        parents = {code.rpartition(".")[0] for code in codes}
        return [bool(code) and code in parents for code in codes]
    return []


def names_of(table: Table, rows: list[Row]) -> list[str]:
    """Each task's name. Those that share one get their ids added, as in `Review (4)`."""
    written = Counter(table.cell(cells, "task") for _, cells in rows)
    lines: dict[str, int] = {}
    for line, cells in rows:
        name, number = table.cell(cells, "task"), table.cell(cells, "id")
        name = f"{name} ({number})" if number and written[name] > 1 else name
        if lines.setdefault(name, line) != line:
            advice = f"rename one, or name a column of unique ids with {remedy('id')}"
            cause = f"the task {name!r} is also on line {lines[name]}; {advice}"
            raise refusal(table.source, line, cause)
    return list(lines)


def refuse_shifted(table: Table, rows: list[Row], tasks: Tasks) -> None:
    """Refuses a row in which an unquoted list has pushed the other cells along.

    Such a row is longer than the others, and the cell after its list names a task too.
    """
    usual = max(table.width, min((len(cells) for _, cells in rows), default=0))
    for line, cells in rows:
        for at in list_columns(table) if len(cells) > usual else ():
            if cells[at] and tasks.find(cells[at + 1]) is not None:
                listed = table.delimiter.join(cells[at : at + 2])
                raise refusal(
                    table.source,
                    line,
                    f"the row has {len(cells)} cells, and the header {table.width}; put quotes "
                    f"around {listed!r} if it is one list, or else remove the last delimiter",
                )


def list_columns(table: Table) -> list[int]:
    """The positions of the columns whose cells list tasks."""
    return [at for name, at in table.columns.items() if name in ("predecessors", "successors")]

"""Refuses the summary rows of an outline, whose durations only span the tasks below them."""

from itertools import pairwise, takewhile

from solver.formats.headings import key
from solver.formats.table import Row, Table
from solver.formats.text import refusal
from solver.formats.units import number_in
from solver.support.validation import first_few

# The headings under which planning tools export how tasks nest.
_CODES = ("wbs", "wbscode", "outlinenumber")
_LEVELS = ("outlinelevel", "indentlevel")
_FLAGS = ("summary",)
HEADINGS = (*_CODES, *_LEVELS, *_FLAGS)
_MOST_NAMED = 10


def refuse_summaries(table: Table, rows: list[Row]) -> None:
    """Refuses a table in which a column, or the indentation of the names, shows summary rows."""
    for at, heading in enumerate(table.headings):
        marks = _marks_by_column(key(heading), [cells[at] for _, cells in rows])
        _refuse_marked(table, rows, marks, f"the column {heading!r}", "")
    way_out = ". If they are ordinary tasks, remove the indentation"
    _refuse_marked(table, rows, _marks_by_indentation(table, rows), "the indentation", way_out)


def _refuse_marked(
    table: Table, rows: list[Row], marks: list[bool], evidence: str, way_out: str
) -> None:
    if summaries := [row for row, is_summary in zip(rows, marks, strict=False) if is_summary]:
        names = [f"{table.cell(cells, 'task')!r} (line {line})" for line, cells in summaries]
        raise refusal(
            table.source,
            summaries[0][0],
            f"by {evidence}, these are summary rows and no tasks: {first_few(names, _MOST_NAMED)}; "
            f"delete them, and give their links to the tasks below them{way_out}",
        )


def _marks_by_column(heading: str, cells: list[str]) -> list[bool]:
    """For each row, whether this column shows that other rows nest below it."""
    if heading in _FLAGS:
        return [cell.casefold() in ("yes", "true") for cell in cells]
    if heading in _LEVELS and all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return [int(level) < int(below) for level, below in pairwise(cells)]
    # A code that several rows share names the group that a task is in, and not the task itself.
    if heading in _CODES and len(set(cells)) == len(cells):
        codes = [cell.removesuffix(".0").rstrip(".") for cell in cells]
        parents = {code.rpartition(".")[0] for code in codes}
        return [bool(code) and code in parents for code in codes]
    return []


def _marks_by_indentation(table: Table, rows: list[Row]) -> list[bool]:
    """For each row, whether the names below it are indented further than its own."""
    by_line = table.indents("task")
    indents = [by_line.get(line, 0) for line, _ in rows]
    at = table.columns["task"]
    # Spaces that only line the file's columns up make a fixed width, together with the name or
    # with the cell before it.
    for column in range(max(0, at - 1), at + 1):
        if len({by_line.get(line, 0) + len(cells[column]) for line, cells in rows}) == 1:
            return []
    durations = [number_in(table.cell(cells, "duration")) or 0 for _, cells in rows]

    def is_summary(row: int) -> bool:
        step = indents[row + 1] - indents[row]
        if step != 1:
            return step > 1
        # One space may be a slip of the hand, so it counts only if the row could span those below.
        below = takewhile(lambda other: indents[other] > indents[row], range(row + 1, len(rows)))
        spanned = [durations[other] for other in below]
        return len(spanned) > 1 and max(spanned) <= durations[row] <= sum(spanned)

    return [is_summary(row) for row in range(len(rows) - 1)]

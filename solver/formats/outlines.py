"""Detects summary rows in a table of tasks.

In an outline, a summary row groups the tasks below it. The row is not a task: its duration is only
the time from the start of the group to its end.
"""

import re
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise, takewhile

from solver.errors import warn
from solver.formats.headings import key
from solver.formats.table import Row, Table
from solver.formats.text import refusal
from solver.formats.units import number_in
from solver.support.validation import first_few

# Planning tools use these headings for the columns that show how tasks are nested.
_CODES = ("wbs", "wbscode", "outlinenumber")
_LEVELS = ("outlinelevel", "indentlevel")
_FLAGS = ("summary",)
HEADINGS = (*_CODES, *_LEVELS, *_FLAGS)
_TYPES = ("type", "tasktype", "activitytype")
_SUMMARY_TYPE = re.compile(r"(wbs )?summary( task)?", re.I)
_LEADING_CODE = re.compile(r"[0-9]+(\.[0-9]+)*(?=\.?(\s|$))")
_ADVICE = "delete them, and give their links to the tasks below them"
_MOST_NAMED = 10


def refuse_summaries(table: Table, rows: list[Row]) -> None:
    """Refuses a table if one of its columns, or an indented task name, reveals a summary row."""
    for at, heading in enumerate(table.headings):
        marks = _marks_by_column(key(heading), [cells[at] for _, cells in rows])
        _refuse_marked(table, rows, marks, f"the column {heading!r}", "")
    way_out = ". If they are ordinary tasks, remove the indentation"
    _refuse_marked(table, rows, _marks_by_indentation(table, rows), "the indentation", way_out)


def warn_of_numbered_summaries(table: Table, rows: list[Row]) -> None:
    """Warns if a row numbered like `2` could be the summary of rows numbered `2.1` and `2.2`.

    The table is not refused, because `2.1` might also be an ordinary task that was inserted later.
    """
    durations = _durations(table, rows)
    for column in ("id", "task"):
        numbers = [_LEADING_CODE.match(table.cell(cells, column)) for _, cells in rows]
        codes = [number[0].removesuffix(".0") if number else "" for number in numbers]
        nested = defaultdict(list)
        for code, duration in zip(codes, durations, strict=True):
            nested[code.rpartition(".")[0]].append(duration)
        if summaries := [
            row
            for row, code, duration in zip(rows, codes, durations, strict=True)
            if code and _could_span(duration, nested[code])
        ]:
            warn(
                f"{table.source}: these rows are read as tasks, but are numbered like summary "
                f"rows: {_named(table, summaries)}. If that is what they are, {_ADVICE}"
            )
            return


def _named(table: Table, rows: list[Row]) -> str:
    names = [f"{table.cell(cells, 'task')!r} (line {line})" for line, cells in rows]
    return first_few(names, _MOST_NAMED)


def _durations(table: Table, rows: list[Row]) -> list[Fraction]:
    return [number_in(table.cell(cells, "duration")) or Fraction() for _, cells in rows]


def _could_span(duration: Fraction, nested: list[Fraction]) -> bool:
    """Whether tasks with the `nested` durations could take `duration` from start to end."""
    return len(nested) > 1 and max(nested) <= duration <= sum(nested)


def _refuse_marked(
    table: Table, rows: list[Row], marks: list[bool], evidence: str, way_out: str
) -> None:
    if summaries := [row for row, is_summary in zip(rows, marks, strict=False) if is_summary]:
        cause = f"by {evidence}, these are summary rows and no tasks: {_named(table, summaries)}"
        raise refusal(table.source, summaries[0][0], f"{cause}; {_ADVICE}{way_out}")


def _marks_by_column(heading: str, cells: list[str]) -> list[bool]:
    """For each row, whether the column with this `heading` marks the row as a summary row."""
    if heading in _FLAGS:
        return [cell.casefold() in ("yes", "true") for cell in cells]
    if heading in _TYPES:
        return [bool(_SUMMARY_TYPE.fullmatch(cell)) for cell in cells]
    if heading in _LEVELS and all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return [int(level) < int(below) for level, below in pairwise(cells)]
    # The codes must be unique. If several rows share a code, the code identifies their group, and
    # says nothing about which row is a summary.
    if heading in _CODES and len(set(cells)) == len(cells):
        codes = [cell.removesuffix(".0").rstrip(".") for cell in cells]
        parents = {code.rpartition(".")[0] for code in codes}
        return [bool(code) and code in parents for code in codes]
    return []


def _marks_by_indentation(table: Table, rows: list[Row]) -> list[bool]:
    """For each row, whether the next task name is indented further, which marks a summary row."""
    by_line = table.indents("task")
    indents = [by_line.get(line, 0) for line, _ in rows]
    at = table.columns["task"]
    # Leading spaces might only align the file's columns. In that case, the spaces plus the task
    # name (or plus the previous cell) have the same width in every row.
    for column in range(max(0, at - 1), at + 1):
        if len({by_line.get(line, 0) + len(cells[column]) for line, cells in rows}) == 1:
            return []
    durations = _durations(table, rows)

    def is_summary(row: int) -> bool:
        step = indents[row + 1] - indents[row]
        if step != 1:
            return step > 1
        # An indent of one space might be a typo. It marks a summary row only if the row's duration
        # could span the indented tasks.
        below = takewhile(lambda other: indents[other] > indents[row], range(row + 1, len(rows)))
        return _could_span(durations[row], [durations[other] for other in below])

    return [is_summary(row) for row in range(len(rows) - 1)]

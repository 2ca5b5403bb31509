"""Warns of the ignored parts of a table of tasks, and says how to make Milesweep read them."""

import re

from solver.errors import warn
from solver.formats import headings, outlines, task_rows, units
from solver.formats.numbers import is_number
from solver.formats.table import Row, Table, filled_cells
from solver.formats.task_lists import Tasks
from solver.formats.text import refusal
from solver.support.validation import first_few

# A column cannot affect the schedule if the last word of its heading is one of these words.
_HARMLESS = re.compile(r"(note|comment|remark|description|cost|price|colou?r)s?")
_RESOURCE_WORD = re.compile(
    r"(resource|assignee|owner|team|crew|person|worker|trade|machine)s?"
    r"|assigned|responsible|who|people|staff|equipment"
)
_NUMBERED_LINKS = re.compile(r"(pred|predecessor|successor|dependency|dependson)s?[0-9]+")
_MOST_NAMED = 5


def check_margin(table: Table, rows: list[Row], tasks: Tasks) -> None:
    """Checks the cells to the right of the last heading.

    A cell that seems to be table data is refused. Any other cell is ignored as a note, with a
    warning.
    """
    notes, last = [], len(table.headings) - 1
    for line, cells in rows:
        if margin := [cell for cell in cells[len(table.headings) :] if cell]:
            if units.is_unit(cells[last + 1]) and table.columns["duration"] == last:
                cause = f"the cell {margin[0]!r} has no heading; head its column 'Unit'"
                raise refusal(table.source, line, cause)
            if _has_spilled(table, cells, tasks):
                advice = (
                    f"put quotes around any list or name that holds {table.delimiter!r}"
                    if table.delimiter
                    else "put a whole list into one cell"
                )
                cause = f"the cell {margin[0]!r} has no heading; {advice}"
                raise refusal(table.source, line, f"{cause}, or head its column 'Notes'")
            notes.append(f"{margin[0][:40]!r} (line {line})")
    if notes:
        warn(
            f"{table.source}: these cells have no heading, and are passed over as notes: "
            f"{first_few(notes, _MOST_NAMED)}"
        )


def _has_spilled(table: Table, cells: list[str], tasks: Tasks) -> bool:
    """Whether the first cell beyond the last heading looks like table data rather than a note."""
    last = len(table.headings) - 1
    first_outside = cells[last + 1]
    if not first_outside or not any(cells[: last + 1]):
        return False
    if is_number(first_outside) or tasks.find(first_outside) is not None:
        return True
    # A spreadsheet saves every row with the same number of cells. So a row that is longer than the
    # header must contain an unquoted delimiter.
    is_longer = bool(table.delimiter) and len(cells) > table.width
    return bool(cells[last]) and (is_longer or table.columns.get("resources") == last)


def warn_of_columns(
    table: Table, rows: list[Row], tasks: Tasks, unread: list[int], has_links: bool
) -> None:
    """Warns, in a single message, if columns are `unread` or if no task has a predecessor."""
    unread = [at for at in unread if _matters(table, at, rows, tasks)]
    facts, advice = [], []
    if len(rows) > 1 and not has_links:
        facts.append("no precedence was found, so no task waits for another")
        if unread and "predecessors" not in table.columns:
            advice.append(f"If a column lists predecessors, give {headings.remedy('predecessors')}")
        else:
            advice.append("List what each task waits for in a column 'predecessors'")
    if unread:
        names = [repr(table.headings[at] or f"column {at + 1}") for at in unread]
        facts.append(f"these columns are not read: {', '.join(names)}")
        advice += _ways_to_read(table, rows, unread)
    if facts:
        warn(". ".join([f"{table.source}: {'; '.join(facts)}", *advice]))


def _ways_to_read(table: Table, rows: list[Row], unread: list[int]) -> list[str]:
    """Advice on making Milesweep read the `unread` columns, based on their headings and cells."""
    numeric = [at for at in unread if all(map(is_number, filled_cells(rows, at)))]
    with_names = [
        table.headings[at]
        for at in unread
        if at not in numeric
        and any(map(_RESOURCE_WORD.fullmatch, headings.words(table.headings[at])))
    ]
    unused = [c for c in ("predecessors", "deadline", "id", "resources") if c not in table.columns]
    ways = []
    if with_names and "resources" in unused:
        flag = headings.remedy_with("resources", with_names[0])
        ways.append(f"To keep a resource from working on two tasks at once, give {flag}")
    elif unused:
        flag = headings.remedy("NAME")
        ways.append(f"To read one as {' or '.join(unused)}, give that NAME in {flag}")
    if any(_NUMBERED_LINKS.fullmatch(headings.key(table.headings[at])) for at in unread):
        ways.append("Put all of a task's links into one cell, parted by semicolons")
    if numeric:
        ways.append("A column of demands needs a number in a row named 'capacity'")
    return ways


def _matters(table: Table, at: int, rows: list[Row], tasks: Tasks) -> bool:
    """Whether ignoring the column at position `at` deserves a warning."""
    heading, filled = table.headings[at], filled_cells(rows, at)
    if not filled or task_rows.is_index(table, at) or headings.key(heading) in outlines.HEADINGS:
        return False
    # Even a column of notes matters if an unquoted list of tasks continues into that column.
    follows_a_list = at - 1 in task_rows.list_columns(table)
    if follows_a_list and any(tasks.find(cell) is not None for cell in filled):
        return True
    return not _HARMLESS.fullmatch(["", *headings.words(heading)][-1])

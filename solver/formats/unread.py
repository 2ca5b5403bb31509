"""Tells the user which parts of a table of tasks are not read, and how to have them read."""

import re

from solver.errors import warn
from solver.formats import headings, outlines, task_rows, units
from solver.formats.numbers import is_number
from solver.formats.table import Row, Table, filled_cells
from solver.formats.task_lists import Tasks
from solver.formats.text import refusal
from solver.support.validation import first_few

# A column whose heading ends like this cannot bear on a schedule.
_HARMLESS = re.compile(r"(note|comment|remark|description|cost|price|colou?r)s?")
_RESOURCE_WORD = re.compile(
    r"(resource|assignee|owner|team|crew|person|worker|trade|machine)s?"
    r"|assigned|responsible|who|people|staff|equipment"
)
_NUMBERED_LINKS = re.compile(r"(pred|predecessor|successor|dependency|dependson)s?[0-9]+")
_MOST_NAMED = 5


def check_margin(table: Table, rows: list[Row], tasks: Tasks) -> None:
    """Warns of notes to the right of the last heading, and refuses cells that spilled there."""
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
    """Whether the cell right after the last heading may belong to the table, and be no note."""
    last = len(table.headings) - 1
    first_outside = cells[last + 1]
    if not first_outside or not any(cells[: last + 1]):
        return False
    if is_number(first_outside) or tasks.find(first_outside) is not None:
        return True
    # A spreadsheet saves all rows with one length, so an unquoted delimiter made a longer row.
    is_longer = bool(table.delimiter) and len(cells) > table.width
    return bool(cells[last]) and (is_longer or table.columns.get("resources") == last)


def warn_of_columns(
    table: Table, rows: list[Row], tasks: Tasks, unread: list[int], has_links: bool
) -> None:
    """Warns of the `unread` columns and of a project without precedence, in one message."""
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
    """Sentences that say how the columns could be read, as far as their cells allow it."""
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
    """Whether the user must hear that a column is not read."""
    heading, filled = table.headings[at], filled_cells(rows, at)
    if not filled or task_rows.is_index(table, at) or headings.key(heading) in outlines.HEADINGS:
        return False
    # Even a column of notes matters if an unquoted list has run on into it.
    follows_a_list = at - 1 in task_rows.list_columns(table)
    if follows_a_list and any(tasks.find(cell) is not None for cell in filled):
        return True
    return not _HARMLESS.fullmatch(["", *headings.words(heading)][-1])

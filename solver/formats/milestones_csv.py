"""Reads `NAME.milestones.csv`, which has one row per milestone or per activity of a milestone."""

import re
from collections.abc import Sequence

from solver.errors import InputError, ProjectError, warn
from solver.formats import headings
from solver.formats import table as tables
from solver.formats.headings import Columns
from solver.formats.numbers import is_number, whole_number
from solver.formats.table import Row, Table
from solver.formats.task_lists import Tasks
from solver.formats.text import refusal
from solver.formats.units import Scale
from solver.model import limits
from solver.model.milestones import warn_if_unreachable
from solver.model.project import Milestone, Project, check_milestone

HEADINGS = {
    "milestone": ("milestones", "milestonename", "name", "stage", "phase", "milestoneid", "id"),
    "deadline": headings.DEADLINE,
    "activities": ("activity", "tasks", "task", "jobs", "job", "activityids", "taskids", "needs"),
}
_RANGE = re.compile(r"([1-9][0-9]{0,5})(?:-|–|—|\.\.)([1-9][0-9]{0,5})")
# These columns are ignored, although a user would expect them to have an effect. Each key is a
# pattern for headings, and its value is the advice to give in the warning.
_UNREAD = {
    r"weight|waga|priority|importance|penalty": (
        "weights go by rank, not by milestone; give them as `weights = [...]` in the experiment, "
        "or as --set weights=[...]"
    ),
    r"release|earliest|start|notbefore|lag|buffer": "a milestone has a deadline and nothing else",
}


def parse(text: str, source: str, project: Project, given: Columns) -> list[Milestone]:
    """Reads the milestones of a file, and checks them against their project."""
    table = tables.find(text, source, HEADINGS, {}, given)
    rows = _without_total(table, list(table.rows()))
    explained = _warn_of_unread_columns(table, rows, given)
    tasks = Tasks(project.activity_names) if project.activity_names else None
    scale = Scale(source, project.time_unit, [table.cell(cells, "deadline") for _, cells in rows])
    by_name: dict[str, tuple[int, int, set[int]]] = {}  # first line, deadline and activities
    for line, cells in rows:
        name, due, listed = _fields(table, cells, line)
        # `scale.count` suggests a time unit in its errors. Only a project that was read from a
        # table of tasks can have a time unit, so other projects use `whole_number`.
        if tasks:
            deadline = scale.count(due, "the deadline", line)
        else:
            deadline = whole_number(due, "the deadline", source, line)
        _, first_deadline, activities = by_name.setdefault(name, (line, deadline, set()))
        if deadline != first_deadline:
            cause = f"is listed twice, with the deadlines {first_deadline} and {deadline}"
            raise InputError(f"{scale.place(line)}: milestone {name!r} {cause}; rename one")
        if len(by_name) > limits.MILESTONES:
            cause = f"the limit is {limits.MILESTONES:,} milestones; give fewer"
            raise refusal(source, line, cause)
        activities.update(
            tasks.listed(listed, source, line) if tasks else _activities(listed, source, line)
        )
        _warn_of_spill(table, cells, line, len(project.durations), explained)
    if not by_name:
        raise refusal(source, table.line, "no milestone follows the header; add one")
    return [_milestone(project, scale, name, *rest) for name, rest in by_name.items()]


def _milestone(
    project: Project, scale: Scale, name: str, line: int, deadline: int, activities: set[int]
) -> Milestone:
    """Builds and checks one milestone. `line` is the line number for errors and warnings."""
    source = scale.source
    try:
        milestone = Milestone(name, deadline, activities)
        check_milestone(milestone, project)
    except ProjectError as error:
        raise refusal(source, line, str(error)) from None
    warn_if_unreachable(project, milestone, scale.place(line))
    if re.match(r"#(?![0-9])|//", name):
        warn(f"{source}, line {line}: {name!r} is read as a milestone; to drop it, delete the row")
    return milestone


def _without_total(table: Table, rows: list[Row]) -> list[Row]:
    """Drops the last row if it is clearly a total. A doubtful last row is kept, with a warning."""
    if len(rows) < 2:
        return rows
    names, deadlines, lists = ([table.cell(cells, c) for _, cells in rows] for c in HEADINGS)
    *others, last = (float(d.replace(",", ".")) if is_number(d) else -1 for d in deadlines)
    counted = len(" ".join(lists[:-1]).replace(",", " ").replace(";", " ").split())
    is_sum, place = last == sum(others), f"{table.source}, line {rows[-1][0]}"
    if tables.is_total(names[-1]) and (is_sum or not lists[-1] or not deadlines[-1]):
        warn(f"{place}: the last row, {names[-1]!r}, adds up the others and is left out")
        return rows[:-1]
    if tables.is_total(names[-1]) or (is_sum and len(others) > 1 and lists[-1] == str(counted)):
        warn(f"{place}: the last row, {names[-1]!r}, is read as a milestone; delete it if a total")
    return rows


def _warn_of_unread_columns(table: Table, rows: Sequence[Row], given: Columns) -> set[int]:
    """Warns of ignored columns that look relevant, and returns the positions of those columns."""
    explained = set()
    for at in table.others:
        heading = table.headings[at]
        for words, advice in _UNREAD.items():
            if re.search(words, headings.key(heading)) and any(cells[at] for _, cells in rows):
                warn(f"{table.source}: the column {heading!r} is not read: {advice}")
                explained.add(at)
        for column in ("deadline", "activities"):
            if headings.key(heading).rstrip("0123456789") not in (column, *HEADINGS[column]):
                continue
            if column not in given:
                advice = f"keep one of each kind, or choose with {headings.remedy(column)}"
                warn(f"{table.source}: the column {heading!r} is not read; {advice}")
            explained.add(at)
    return explained


def _warn_of_spill(table: Table, cells: list[str], line: int, size: int, skip: set[int]) -> None:
    """Warns if an unquoted list of activities seems to continue into an ignored column.

    `size` is the number of activities. The columns in `skip` have had a warning already.
    """
    first = table.columns["activities"]
    unread = next((at for at in table.others if at > first), None)
    if unread is None or unread in skip or not all(map(is_number, cells[first : unread + 1])):
        return
    if (
        cells[first + 1].isdecimal()
        and len(cells[first + 1]) < 9
        and 0 < int(cells[first + 1]) <= size
    ):
        warn(
            f"{table.source}, line {line}: the cell {cells[unread]!r} under "
            f"{table.headings[unread]!r} is not read. If the activities are {cells[first]} and "
            f"{cells[first + 1]}, part them with a space or put quotes around the list"
        )


def _fields(table: Table, cells: list[str], line: int) -> tuple[str, str, str]:
    """A row's name, deadline and list of activities, as text."""
    last, delimiter = len(table.headings) - 1, table.delimiter
    spilled = [cell for cell in cells[last + 1 :] if cell]
    if spilled and table.columns["activities"] == last:
        # An unquoted list of activities was split at the delimiter, so the extra cells are joined.
        if delimiter == "," and any(re.match(r"[0-9]+[\s;]+[0-9]", cell) for cell in spilled):
            cause = f"is {cells[last - 1]},{cells[last]} the {table.headings[last - 1]}? Put quotes"
            raise refusal(table.source, line, f"{cause} around any value that holds a comma")
        cells = [*cells[:last], ("," if delimiter == "," else ";").join([cells[last], *spilled])]
    elif spilled:
        cause = f"the cell {spilled[0]!r} has no heading; put quotes around the list of activities"
        raise refusal(table.source, line, cause)
    name, deadline, activities = (table.cell(cells, column) for column in HEADINGS)
    for column, cell in zip(HEADINGS, (name, deadline, activities), strict=True):
        if not cell:
            raise refusal(table.source, line, f"the column {column!r} is empty; fill it in")
    return name, deadline, activities


def _activities(cell: str, source: str, line: int) -> list[int]:
    """Reads activity numbers and ranges, counted from 1. Returns the activities counted from 0."""
    cell = re.sub(r"(?<=[0-9])\s+(?:-|–|—|to)\s+(?=[0-9])", "-", tables.unbracketed(cell))
    if re.fullmatch(r"[0-9],[0-9]+E\+[0-9]+", cell):
        cell = cell.replace(",", ".")
    # No activity is numbered 0, so the comma in "32,0" is a decimal comma and not a separator.
    words = [word for word in re.split(r"[\s;|'\"]+|,(?!0+(?![0-9]))", cell) if word]
    if len(words) > 1 and words[0] == "0":
        cause = "activity 0 is unknown, as activities count from 1"
        raise refusal(source, line, f"{cause}; if it is the deadline's ',0', remove it")
    numbers: list[int] = []
    for word in words:
        if ends := _RANGE.fullmatch(word):
            if int(ends[1]) > int(ends[2]):
                raise refusal(source, line, f"the range {word!r} runs backwards; turn it round")
            numbers += range(int(ends[1]), int(ends[2]) + 1)
        else:
            numbers.append(whole_number(word, "the activity", source, line))
    if 0 in numbers:
        raise refusal(source, line, "activity 0 is unknown; activities count from 1")
    return [number - 1 for number in numbers]

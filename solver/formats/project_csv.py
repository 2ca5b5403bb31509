"""A project as a table: a row for each task, a column for each resource, a row of capacities."""

import re
from dataclasses import replace

from solver.errors import ProjectError, warn
from solver.formats import headings, task_rows
from solver.formats import table as tables
from solver.formats.draft import Draft
from solver.formats.headings import Columns
from solver.formats.numbers import is_number, whole_number
from solver.formats.table import Row, Table
from solver.formats.task_lists import Tasks
from solver.formats.text import refusal
from solver.formats.units import Times
from solver.model.milestones import warn_if_unreachable
from solver.model.project import Milestone, check_milestone

_IDS = ("id", "taskid", "no", "nr", "number", "activityid", "jobid", "wbs")
HEADINGS = {
    # A table without names goes by its ids.
    "task": ("taskname", "activity", "activityname", "job", "name", "tasks", "activities", *_IDS),
    "duration": ("durations", "dur", "days", "length", "time"),
}
_PREDECESSORS = (
    *("predecessor", "pred", "preds", "dependson", "dependencies", "after", "requires"),
    *("precedence", "precededby", "prerequisites"),
)
OPTIONAL = {
    "predecessors": _PREDECESSORS,
    "successors": ("successor", "succ", "succs"),
    "deadline": headings.DEADLINE,
    "id": _IDS,
}
SCHEDULE_HEADER = "task,start,finish,"  # how our own table of a schedule begins
# A column whose heading ends like this cannot bear on a schedule.
_HARMLESS = re.compile(r"(note|comment|remark|description|cost|price|colou?r)s?")


def is_one(text: str, given: Columns) -> bool:
    """Whether a CSV file is a project.

    It is stricter than `parse`, to pick those out of a folder.
    """
    has_capacities = re.search(r"(?im)(^|[,;\t])\W*capacit(y|ies)\W*[,;\t]", text)
    arcs = [{name: OPTIONAL[name]} for name in ("predecessors", "successors")]
    return any(
        tables.has_header(text, HEADINGS | more, given)
        for more in ([{}] if has_capacities or given else arcs)
    )


def parse(text: str, source: str, given: Columns) -> Draft:
    """Reads a table of tasks. `given` has the user's own headings for some of the columns."""
    table = tables.find(text, source, HEADINGS, OPTIONAL, given)
    rows, (capacity_line, capacities) = task_rows.split(table)
    resources = [at for at in table.others if _is_resource(table, at, capacities, rows)]
    draft, times = Draft(source), Times(source)
    draft.check_size(len(rows), len(resources), table.line)
    draft.activity_names = task_rows.names_of(table, rows)
    tasks = Tasks(*([table.cell(cells, name) for _, cells in rows] for name in ("task", "id")))
    task_rows.refuse_shifted(table, rows, tasks)
    draft.resource_names = [table.headings[at] for at in resources]
    draft.capacities = [
        whole_number(
            capacities[at], f"the capacity of {table.headings[at]!r}", source, capacity_line
        )
        for at in resources
    ]
    heading = table.headings[table.columns["duration"]]
    for name, (line, cells) in zip(draft.activity_names, rows, strict=True):
        cell = table.cell(cells, "duration")
        duration = times.duration(cell, heading, f"{name!r}: the duration", line)
        draft.add_demands(duration, [_demand(table, cells, at, line) for at in resources], line)
        draft.add_successors([], line)
    _link(table, rows, tasks, draft)
    milestones = _milestones(table, rows, times, draft)
    unread = [at for at in table.others if at not in resources]
    _say_what_is_left(table, [at for at in unread if _matters(table, at, rows, tasks)], draft)
    return replace(draft, milestones=milestones)


def _is_index(table: Table, at: int) -> bool:
    """Whether a column holds the row numbers that pandas saves."""
    heading = table.headings[at]
    return at < table.columns["task"] and (not heading or heading.startswith("Unnamed: "))


def _is_resource(table: Table, at: int, capacities: list[str], rows: list[Row]) -> bool:
    """Whether a column has a capacity. Words there, above no number, are only a note."""
    if _is_index(table, at) or tables.is_blank(capacities[at]):
        return False
    if not any(is_number(cells[at]) for cells in [capacities, *(cells for _, cells in rows)]):
        return False
    heading = table.headings[at]
    if not heading or heading.startswith("Unnamed: ") or table.headings.count(heading) > 1:
        cause = f"column {at + 1} has a capacity, but no heading of its own; name it"
        raise refusal(table.source, table.line, cause)
    return True


def _matters(table: Table, at: int, rows: list[Row], tasks: Tasks) -> bool:
    """Whether the user must hear that a column is not read."""
    heading, filled = table.headings[at], [c[at] for _, c in rows if not tables.is_blank(c[at])]
    if not filled or _is_index(table, at) or headings.key(heading) in task_rows.OUTLINE:
        return False
    # Even notes matter if an unquoted list has run on into them.
    follows_a_list = at - 1 in task_rows.list_columns(table)
    if follows_a_list and any(tasks.find(cell) is not None for cell in filled):
        return True
    return not _HARMLESS.fullmatch(["", *headings.words(heading)][-1])


def _say_what_is_left(table: Table, unread: list[int], draft: Draft) -> None:
    """Warns, once, of the columns that are not read and of a project without precedence."""
    facts = []
    if len(draft.durations) > 1 and not any(draft.successors):
        facts.append("no precedence was found, so no task waits for another")
    if unread:
        names = [repr(table.headings[at] or f"column {at + 1}") for at in unread]
        facts.append(f"these columns are not read: {', '.join(names)}")
    if facts:
        example = "NAME" if "predecessors" in table.columns else "predecessors"
        resources = "; a resource needs a number in a row named 'capacity'" if unread else ""
        warn(
            f"{table.source}: {'; '.join(facts)}. Say what a column means with "
            f"{headings.remedy(example)}{resources}"
        )


def _demand(table: Table, cells: list[str], at: int, line: int) -> int:
    what = f"{table.cell(cells, 'task')!r}: the demand for {table.headings[at]!r}"
    return 0 if tables.is_blank(cells[at]) else whole_number(cells[at], what, table.source, line)


def _link(table: Table, rows: list[Row], tasks: Tasks, draft: Draft) -> None:
    for column in ("predecessors", "successors"):
        cells = [table.cell(cells, column) for _, cells in rows]
        # Some task has none. If no cell is blank and no task is named 0, then 0 says so.
        if tasks.find("0") is None and not any(map(tables.is_blank, cells)):
            cells = ["" if cell == "0" else cell for cell in cells]
        for task, (line, _) in enumerate(rows):
            for other in tasks.listed(cells[task], table.source, line):
                before, after = (other, task) if column == "predecessors" else (task, other)
                draft.successors[before].append(after)


def _milestones(table: Table, rows: list[Row], times: Times, draft: Draft) -> list[Milestone]:
    project, milestones = draft.build(""), []
    for task, (line, cells) in enumerate(rows):
        if not tables.is_blank(due := table.cell(cells, "deadline")):
            name, heading = draft.activity_names[task], table.headings[table.columns["deadline"]]
            deadline = times.deadline(due, heading, f"{name!r}: the deadline", line)
            try:
                milestones.append(Milestone(name, deadline, [task]))
                check_milestone(milestones[-1], project)
            except ProjectError as error:
                raise refusal(table.source, line, str(error)) from None
            warn_if_unreachable(project, milestones[-1], f"{table.source}, line {line}")
    return milestones

"""A project as a table: a row for each task, a column for each resource, a row of capacities."""

import re
from collections.abc import Iterator
from dataclasses import replace

from solver.errors import ProjectError
from solver.formats import headings, link_columns, named_resources, task_rows, units, unread
from solver.formats import table as tables
from solver.formats.draft import Draft
from solver.formats.headings import Columns
from solver.formats.numbers import is_number, whole_number
from solver.formats.table import Row, Table, Tabular
from solver.formats.task_lists import Tasks
from solver.formats.text import refusal
from solver.formats.units import Scale, Times
from solver.model.milestones import warn_if_unreachable
from solver.model.project import Milestone, check_milestone

_IDS = ("id", "taskid", "no", "nr", "number", "activityid", "jobid", "wbs")
_TIMES = ("duration", "deadline")
HEADINGS = {
    # If a table has no column of task names, the task ids serve as names.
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
COLUMNS = (*HEADINGS, *OPTIONAL, "resources")  # the columns for which a user can give a heading
SCHEDULE_HEADER = "task,start,finish,"  # the first text in a schedule file from `--csv`


def is_project(text: str, given: Columns) -> bool:
    """Whether a CSV file in a folder is a project.

    A folder can hold other tables too, so this test is stricter than `parse`. Unless the user gave
    headings, the file must also have capacities, predecessors or successors.
    """
    has_capacities = re.search(r"(?im)(^|[,;\t])\W*capacit(y|ies)\W*[,;\t]", text)
    arcs = [{name: OPTIONAL[name]} for name in ("predecessors", "successors")]
    return any(
        tables.has_header(text, HEADINGS | more, given)
        for more in ([{}] if has_capacities or given else arcs)
    )


def find_table(content: Tabular, source: str, given: Columns) -> Table:
    """Finds the table of tasks. `given` has the user's own headings for some of the columns."""
    # A column of resource names changes the schedule, so the column is read only if the user asks
    # for it in `given`.
    on_request = {"resources": ()} if "resources" in given else {}
    return tables.find(content, source, HEADINGS, OPTIONAL | on_request, given)


def parse(content: Tabular, source: str, given: Columns, time_unit: float | None) -> Draft:
    """Reads a table of tasks. Durations and deadlines are divided by `time_unit`."""
    table = find_table(content, source, given)
    all_rows = list(table.rows())
    unread.check_margin(table, all_rows, _tasks(table, all_rows))
    rows, capacity_row = task_rows.split(table, all_rows)
    resources = [at for at in table.others if _is_resource(table, at, capacity_row[1], rows)]
    draft = Draft(source, time_unit=time_unit)
    draft.check_size(len(rows), len(resources), table.line)
    draft.activity_names = task_rows.names_of(table, rows)
    tasks = _tasks(table, rows)
    task_rows.refuse_shifted(table, rows, tasks)
    others = [at for at in table.others if at not in resources]
    plain_links = link_columns.check(table, rows, others)
    all_times = [table.cell(cells, name) for _, cells in rows for name in _TIMES]
    times = Times(Scale(source, time_unit, all_times))
    demands = _add_resources(table, rows, capacity_row, resources, draft)
    durations = _durations(table, rows, times, draft)
    for (line, _), duration, needs in zip(rows, durations, demands, strict=True):
        draft.add_demands(duration, needs, line)
        draft.add_successors([], line)
    _add_links(table, rows, tasks, draft)
    milestones = _milestones(table, rows, times, draft)
    understood = plain_links + _whole_unit_columns(table, rows)
    others = [at for at in others if at not in understood]
    unread.warn_of_columns(table, rows, tasks, others, has_links=any(draft.successors))
    return replace(draft, milestones=milestones)


def _tasks(table: Table, rows: list[Row]) -> Tasks:
    return Tasks(*([table.cell(cells, name) for _, cells in rows] for name in ("task", "id")))


def _durations(table: Table, rows: list[Row], times: Times, draft: Draft) -> Iterator[int]:
    labels = _unit_labels(table, rows, "duration")
    for name, (line, cells), label in zip(draft.activity_names, rows, labels, strict=True):
        yield times.duration(table.cell(cells, "duration"), label, f"{name!r}: the duration", line)


def _unit_labels(table: Table, rows: list[Row], column: str) -> list[str]:
    """For each row, the text that might state the time unit (such as days) of `column`.

    If the table has a column of units, the text is the row's cell in that column. Otherwise the
    text is the heading of `column`.
    """
    heading, at = table.cell(table.headings, column), units.unit_column(table, rows, column)
    return [heading if at is None or tables.is_blank(cells[at]) else cells[at] for _, cells in rows]


def _whole_unit_columns(table: Table, rows: list[Row]) -> list[int]:
    """The positions of the columns that state a unit for each duration, or for each deadline.

    The warning about unread columns leaves these columns out.
    """
    return [
        at
        for name in _TIMES
        if (at := units.unit_column(table, rows, name)) is not None
        and not any(table.cell(cells, name) and tables.is_blank(cells[at]) for _, cells in rows)
    ]


def _add_resources(
    table: Table, rows: list[Row], capacity_row: Row, columns: list[int], draft: Draft
) -> Iterator[list[int]]:
    """Adds the resources to `draft`, and returns each task's demands.

    `columns` holds the positions of the resources that have their own column. Those resources come
    first, followed by the resources named in the column `resources`.
    """
    names, (capacity_line, capacities) = [table.headings[at] for at in columns], capacity_row
    listed = named_resources.read(table, rows, capacity_row, names)
    draft.resource_names = names + listed.names
    draft.check_size(len(rows), len(draft.resource_names), table.line)
    draft.capacities = [
        whole_number(capacities[at], f"the capacity of {name!r}", table.source, capacity_line)
        for at, name in zip(columns, names, strict=True)
    ] + listed.capacities
    # A generator lets the caller read each row's demands together with the row's duration. So an
    # error always names the first faulty line.
    return (
        [_demand(table, cells, at, line) for at in columns] + more
        for (line, cells), more in zip(rows, listed.demands, strict=True)
    )


def _is_resource(table: Table, at: int, capacities: list[str], rows: list[Row]) -> bool:
    """Whether the column at `at` is a resource, that is, whether its capacity cell is filled.

    If no cell of the column is a number, the capacity cell is only a note, and the result is False.
    """
    if task_rows.is_index(table, at) or tables.is_blank(capacities[at]):
        return False
    if not any(is_number(cells[at]) for cells in [capacities, *(cells for _, cells in rows)]):
        return False
    heading = table.headings[at]
    if not heading or heading.startswith("Unnamed: ") or table.headings.count(heading) > 1:
        cause = f"column {at + 1} has a capacity, but no heading of its own; name it"
        raise refusal(table.source, table.line, cause)
    return True


def _demand(table: Table, cells: list[str], at: int, line: int) -> int:
    what = f"{table.cell(cells, 'task')!r}: the demand for {table.headings[at]!r}"
    return 0 if tables.is_blank(cells[at]) else whole_number(cells[at], what, table.source, line)


def _add_links(table: Table, rows: list[Row], tasks: Tasks, draft: Draft) -> None:
    for column in ("predecessors", "successors"):
        cells = [table.cell(cells, column) for _, cells in rows]
        # Every project has a task without predecessors, and a task without successors. So if no
        # cell is blank and no task is called "0", the table must be using 0 to mean "none".
        if tasks.find("0") is None and not any(map(tables.is_blank, cells)):
            cells = ["" if cell == "0" else cell for cell in cells]
        for task, (line, _) in enumerate(rows):
            for other in tasks.listed(cells[task], table.source, line):
                before, after = (other, task) if column == "predecessors" else (task, other)
                draft.successors[before].append(after)


def _milestones(table: Table, rows: list[Row], times: Times, draft: Draft) -> list[Milestone]:
    project, milestones = draft.build(""), []
    labels = _unit_labels(table, rows, "deadline")
    for task, (line, cells) in enumerate(rows):
        if not tables.is_blank(due := table.cell(cells, "deadline")):
            name = draft.activity_names[task]
            deadline = times.deadline(due, labels[task], f"{name!r}: the deadline", line)
            try:
                milestones.append(Milestone(name, deadline, [task]))
                check_milestone(milestones[-1], project)
            except ProjectError as error:
                raise refusal(table.source, line, str(error)) from None
            warn_if_unreachable(project, milestones[-1], times.scale.place(line))
    return milestones

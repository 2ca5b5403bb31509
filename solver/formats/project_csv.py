"""A project as a table: a row for each task, a column for each resource, a row of capacities."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

from solver.errors import ProjectError, warn
from solver.formats import table as tables
from solver.formats.draft import TIME_LAGS, Draft
from solver.formats.numbers import is_number, whole_number
from solver.formats.table import Table
from solver.formats.text import refusal
from solver.model.milestones import warn_if_unreachable
from solver.model.project import Milestone, check_milestone

HEADINGS = {
    "task": ("taskname", "activity", "activityname", "job", "name", "tasks", "activities", "id"),
    "duration": ("durations", "dur", "days", "length", "time"),
}
_PREDECESSORS = ("predecessor", "pred", "preds", "dependson", "dependencies", "after", "requires")
_OPTIONAL = {
    "predecessors": _PREDECESSORS,
    "successors": ("successor", "succ", "succs"),
    "deadline": tables.DEADLINE,
    "id": ("taskid", "no", "nr", "number"),
}
_CAPACITY = ("capacity", "capacities", "available", "availability")
_LINK = re.compile(r".+?\s*(FS|SS|FF|SF)(\s*[+-].*)?")
Row = tuple[int, list[str]]


class Tasks:
    """Finds tasks by name, in any letter case that leaves no doubt, or else by their `id`."""

    def __init__(self, names: Sequence[str], ids: Sequence[str] = ()) -> None:
        self._names = names
        self._exact = {name: task for task, name in enumerate(names)}
        self._loose: dict[str, set[int]] = {}
        for task, word in [*enumerate(names), *enumerate(ids)]:
            self._loose.setdefault(self._key(word), set()).add(task)

    @staticmethod
    def _key(word: str) -> str:
        """A name without what does not matter: case, spacing, and the ".0" that pandas adds."""
        return re.sub(r"^([0-9]+)\.0+$", r"\1", " ".join(word.casefold().split()))

    def _find(self, word: str) -> int | None:
        alike = self._loose.get(self._key(word), set())
        return self._exact.get(word, min(alike) if len(alike) == 1 else None)

    def listed(self, cell: str, source: str, line: int) -> list[int]:
        """The tasks that a cell lists."""
        if (whole := self._find(cell)) is not None and cell:
            return [whole]
        found: list[int] = []
        for piece in [] if tables.is_blank(cell) else re.split(r"[;\n|]", tables.unbracketed(cell)):
            found += self._piece(piece, source, line)
        return found

    def _piece(self, piece: str, source: str, line: int) -> list[int]:
        """The tasks in a part of a cell that has no semicolon.

        Commas and spaces may be part of a name, so they part names only if they must.
        """
        ways = [[piece], piece.split(","), re.split(r"[,\s]", piece)]
        ways = [[w.strip() for w in way if w.strip()] for way in ways]
        for words in [*ways, [word.strip("'\"") for word in ways[1]]]:
            tasks = [task for task in map(self._find, words) if task is not None]
            if len(tasks) == len(words):
                return tasks
        word = next(word for word in ways[1] if self._find(word) is None)
        if _LINK.fullmatch(word):
            raise refusal(source, line, f"{word!r} is no plain task; {TIME_LAGS}")
        close = difflib.get_close_matches(word, self._names, n=1)
        remedy = f"did you mean {close[0]!r}?" if close else "part names with semicolons"
        raise refusal(source, line, f"there is no task {word[:60]!r}; {remedy}")


def is_one(text: str) -> bool:
    """Whether a CSV file is a project.

    It is stricter than `parse`, to pick those out of a folder.
    """
    arcs = {"predecessors": (*_PREDECESSORS, "successors")}
    has_capacities = re.search(r"(?im)(^|[,;\t])\W*capacit(y|ies)\W*[,;\t]", text)
    return tables.has_header(text, HEADINGS if has_capacities else HEADINGS | arcs)


def parse(text: str, source: str) -> Draft:
    table, draft = tables.find(text, source, HEADINGS, _OPTIONAL), Draft(source)
    rows, (capacity_line, capacities) = _split(table)
    resources = [at for at in table.others if _is_resource(table, at, capacities, rows)]
    draft.check_size(len(rows), len(resources), table.line)
    draft.resource_names = [table.headings[at] for at in resources]
    draft.capacities = [
        whole_number(
            capacities[at], f"the capacity of {table.headings[at]!r}", source, capacity_line
        )
        for at in resources
    ]
    for line, cells in rows:
        name = table.cell(cells, "task")
        duration = whole_number(
            table.cell(cells, "duration"), f"{name!r}: the duration", source, line
        )
        demands = [_demand(table, cells, at, line) for at in resources]
        draft.activity_names.append(name)
        draft.add_demands(duration, demands, line)
        draft.add_successors([], line)
    _link(table, rows, draft)
    return replace(draft, milestones=_milestones(table, rows, draft))


def _split(table: Table) -> tuple[list[Row], Row]:
    """The tasks' rows, and that of the capacities."""
    tasks: dict[str, Row] = {}
    capacities: list[Row] = []
    for line, cells in table.rows():
        name, duration = (table.cell(cells, column) for column in HEADINGS)
        if spilled := [cell for cell in cells[len(table.headings) :] if cell]:
            cause = f"the cell {spilled[0]!r} has no heading; put quotes around any list or name"
            raise refusal(table.source, line, f"{cause} that holds {table.delimiter!r}")
        if tables.key(name or table.cell(cells, "id")) in _CAPACITY and tables.is_blank(duration):
            capacities.append((line, cells))
        elif not name or not duration:
            column = "duration" if name else "task"
            raise refusal(table.source, line, f"the column {column!r} is empty; fill it in")
        elif name in tasks:
            cause = f"the task {name!r} is also on line {tasks[name][0]}; rename one"
            raise refusal(table.source, line, cause)
        elif tables.is_total(name) and not table.cell(cells, "predecessors"):
            cause = f"the row {name!r} looks like a total; delete it, or rename the task"
            raise refusal(table.source, line, cause)
        else:
            tasks[name] = line, cells
    if len(capacities) > 1:
        raise refusal(table.source, capacities[1][0], "a second row of capacities; keep one")
    return list(tasks.values()), (capacities or [(table.line, [""] * len(table.headings))])[0]


def _is_resource(table: Table, at: int, capacities: list[str], rows: list[Row]) -> bool:
    heading = table.headings[at]
    is_index = not heading or heading.startswith("Unnamed: ")
    if is_index and at < table.columns["task"]:
        return False
    if not tables.is_blank(capacities[at]):
        if is_index or table.headings.count(heading) > 1:
            cause = f"column {at + 1} has a capacity, but no heading of its own; name it"
            raise refusal(table.source, table.line, cause)
        return True
    names = {table.cell(cells, "task") for _, cells in rows}
    if any(is_number(cells[at]) for _, cells in rows):
        warn(
            f"{table.source}: the column {heading!r} has numbers but no capacity, and is not read; "
            "if it is a resource, give it one in a row named 'capacity'"
        )
    elif any(cells[at].split(";")[0] in names for _, cells in rows):
        warn(
            f"{table.source}: the column {heading!r} names tasks, and is not read; predecessors "
            "go into one column of that name, parted by semicolons"
        )
    return False


def _demand(table: Table, cells: list[str], at: int, line: int) -> int:
    what = f"{table.cell(cells, 'task')!r}: the demand for {table.headings[at]!r}"
    return 0 if tables.is_blank(cells[at]) else whole_number(cells[at], what, table.source, line)


def _link(table: Table, rows: list[Row], draft: Draft) -> None:
    tasks = Tasks(draft.activity_names, [table.cell(cells, "id") for _, cells in rows])
    for task, (line, cells) in enumerate(rows):
        for before in tasks.listed(table.cell(cells, "predecessors"), table.source, line):
            draft.successors[before].append(task)
        draft.successors[task] += tasks.listed(table.cell(cells, "successors"), table.source, line)


def _milestones(table: Table, rows: list[Row], draft: Draft) -> list[Milestone]:
    project, milestones = draft.build(""), []
    for task, (line, cells) in enumerate(rows):
        if not tables.is_blank(due := table.cell(cells, "deadline")):
            name = draft.activity_names[task]
            deadline = whole_number(due, f"{name!r}: the deadline", table.source, line)
            try:
                milestones.append(Milestone(name, deadline, [task]))
                check_milestone(milestones[-1], project)
            except ProjectError as error:
                raise refusal(table.source, line, str(error)) from None
            warn_if_unreachable(project, milestones[-1], f"{table.source}, line {line}")
    return milestones

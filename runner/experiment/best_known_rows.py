"""Matches instances to the rows of a table of best known values, and rejects false matches."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from runner.display.escaping import listing, plural
from solver.errors import warn
from solver.formats.best_known import BestKnown, key
from solver.model.bounds import least_makespan
from solver.model.project import Project
from solver.support.names import short_name


class Located(NamedTuple):
    """A project and its file's path. The path is None for generated and `psplib` projects."""

    project: Project
    path: Path | None = None


def best_known_for(
    projects: Sequence[Located], table: Mapping[str, BestKnown], source: str, whole_set: bool
) -> list[BestKnown | None]:
    """Returns each project's row of the table. A project without a row gets None and a warning.

    `whole_set` is true if no project was filtered out. In that case, a row that matches no project
    causes a warning too.
    """
    rows = _rows_for([key(project.name) for project, _ in projects], list(table))
    entries: list[BestKnown | None] = []
    absent, impostors = [], []
    for (project, path), row in zip(projects, rows, strict=True):
        if row is None:
            absent.append(project.name)
        elif doubt := _other_folder(project, path, row) or _doubt(project, table[row]):
            impostors.append(f"{project.name} ({doubt})")
            row = None
        entries.append(table[row] if row else None)
    if absent:
        warn(f"{source} has no value for {plural(len(absent), 'instance')}: {listing(absent, 5)}")
    if impostors:
        warn(
            f"no best known value is given to {listing(impostors, 5)}: the file is not the "
            f"instance that {source} means by that name"
        )
    if whole_set and (unused := sorted(set(table) - set(rows))):
        warn(
            f"{source} has {plural(len(unused), 'name')} matching no instance: {listing(unused, 5)}"
        )
    return entries


def _rows_for(names: Sequence[str], rows: Sequence[str]) -> list[str | None]:
    """Finds the row that belongs to each name, or None.

    The table's author might have kept the files in different folders than the user does. So whole
    paths are compared first, the last two parts of the paths next, and bare file names last. A
    match counts only if exactly one name and exactly one row share the compared text.
    """
    matches: list[str | None] = [None] * len(names)
    for parts in (None, 2, 1):
        name_ends = [short_name(name.replace(" ", ""), parts) for name in names]
        row_ends = [short_name(row.replace(" ", ""), parts) for row in rows]
        name_counts = Counter(end for end, _ in set(zip(name_ends, names, strict=True)))
        row_counts, by_end = Counter(row_ends), dict(zip(row_ends, rows, strict=True))
        for index, end in enumerate(name_ends):
            if matches[index] is None and name_counts[end] == row_counts[end] == 1:
                matches[index] = by_end[end]
    return matches


def _other_folder(project: Project, path: Path | None, row: str) -> str | None:
    """Returns a reason to reject `row` if it describes a file in another folder, or else None.

    A row's name can include a folder. If the user has no folder with that name, the folder only
    shows where the table's author kept the files, so the row is accepted.
    """
    if path is None or "/" not in row:
        return None
    folder, row_folder = path.absolute().parent, row.split("/")[-2]
    if key(folder.name) == key(row_folder):
        return None
    has_namesakes = "/" in project.name
    if has_namesakes or key(row_folder) in (key(other.name) for other in folder.parent.glob("*/")):
        return f"the table's row is for {row}"
    return None


def _doubt(project: Project, known: BestKnown) -> str | None:
    """Says why `project` cannot be the instance that `known` describes, or returns None."""
    size, total = len(project.real_activities), sum(project.durations)
    named = re.fullmatch(r"j(30|60|90|120)[0-9]+_[0-9]+", project.name.lower())
    if named and size != int(named[1]):
        return f"it has {size} activities, not {named[1]}"
    if known.critical_path not in (None, project.critical_path):
        return f"its critical path is {project.critical_path}, not {known.critical_path}"
    if known.total_duration not in (None, total):
        return f"its durations add up to {total}, not {known.total_duration}"
    if known.best < least_makespan(project):
        return f"no schedule of it is as short as {known.best}"
    return None

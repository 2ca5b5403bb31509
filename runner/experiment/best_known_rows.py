"""Gives each instance its row of a table of best known values, if the row is really about it."""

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
    """A project, with the path of its file if it is one of the user's."""

    project: Project
    path: Path | None = None


def best_known_for(
    projects: Sequence[Located], table: Mapping[str, BestKnown], source: str, whole_set: bool
) -> list[BestKnown | None]:
    """Each project's row of the table, or None with a warning.

    Rows that match no project get a warning only if the projects are a `whole_set`.
    """
    rows = _rows_for([key(project.name) for project, _ in projects], list(table))
    found: list[BestKnown | None] = []
    absent, impostors = [], []
    for (project, path), row in zip(projects, rows, strict=True):
        if row is None:
            absent.append(project.name)
        elif doubt := _other_folder(project, path, row) or _doubt(project, table[row]):
            impostors.append(f"{project.name} ({doubt})")
            row = None
        found.append(table[row] if row else None)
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
    return found


def _rows_for(names: Sequence[str], rows: Sequence[str]) -> list[str | None]:
    """Finds each name's row. Folders count only where they must, as sources differ in them."""
    found: list[str | None] = [None] * len(names)
    for parts in (None, 2, 1):
        ours = [short_name(name.replace(" ", ""), parts) for name in names]
        theirs = [short_name(row.replace(" ", ""), parts) for row in rows]
        namesakes = Counter(end for end, _ in set(zip(ours, names, strict=True))), Counter(theirs)
        by_end = dict(zip(theirs, rows, strict=True))
        for index, end in enumerate(ours):
            if found[index] is None and all(count[end] == 1 for count in namesakes):
                found[index] = by_end[end]
    return found


def _other_folder(project: Project, path: Path | None, row: str) -> str | None:
    """Says so if a row is about a file of this name in another of the user's folders.

    A folder that does not exist here is only where the table's author kept the files.
    """
    if path is None or "/" not in row:
        return None
    folder, theirs = path.absolute().parent, row.split("/")[-2]
    if key(folder.name) == key(theirs):
        return None
    has_namesakes = "/" in project.name
    if has_namesakes or any(key(other.name) == key(theirs) for other in folder.parent.glob("*/")):
        return f"the table's row is for {row}"
    return None


def _doubt(project: Project, known: BestKnown) -> str | None:
    """Says why a project cannot be the instance that the row is about, or returns None."""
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

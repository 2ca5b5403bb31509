"""Reads projects, with their milestones, from a file, a folder or an archive."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from numbers import Real
from pathlib import Path
from typing import cast

from solver.errors import InputError, warn
from solver.files import milestone_files
from solver.files.containers import WORKBOOKS, Content, attempt, files_in, is_archive
from solver.files.project_files import (
    NOT_A_PROJECT,
    PARSERS,
    Member,
    ProjectFiles,
    is_named_like_a_project,
    is_named_like_a_workbook,
)
from solver.formats import milestones_csv, project_csv, workbook
from solver.formats.headings import Columns, remedy
from solver.formats.text import read_bytes, refusal
from solver.model.project import Project
from solver.support.names import short_name
from solver.support.validation import unknown

_COLUMNS = list(dict.fromkeys([*project_csv.COLUMNS, *milestones_csv.HEADINGS]))


def read_project(
    path: str | os.PathLike[str], columns: Columns | None = None, time_unit: float | None = None
) -> Project:
    """Reads a PSPLIB file, a Patterson file or a table of tasks, plus any `NAME.milestones.csv`.

    `columns` says which headings a table uses, as in `{"duration": "Duración"}`. If `time_unit` is
    given, each time in a table must be a multiple of `time_unit`, and is divided by it. For
    example, with 0.5 a duration of 1.5 becomes 3.
    """
    path, columns = Path(path), _checked_columns(columns)
    if path.is_dir() or is_archive(path):
        projects = read_projects(path, (), columns, time_unit)
        if len(projects) > 1:
            raise refusal(str(path), None, f"holds {len(projects)} projects; name a single file")
        return projects[0]
    member = Member(path.name)
    contents: dict[Member, Content] = {member: read_bytes(path)}
    siblings = [sibling for sibling in _siblings(path) if sibling != member]
    for sibling in filter(milestone_files.may_hold_milestones, siblings):
        contents[sibling] = attempt(read_bytes, path.parent / sibling)
    files = ProjectFiles(path.parent, contents, columns, _checked_time_unit(time_unit))
    others = [
        s for s in siblings if (files.is_project if s in contents else is_named_like_a_project)(s)
    ]
    return files.read({member: milestone_files.stem(member)}, [member, *others])[0]


def _checked_columns(columns: Columns | None) -> Columns:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError(f"columns = {columns!r}: give a mapping, such as {{'duration': 'Days'}}")
    for name, heading in columns.items():
        if name not in _COLUMNS:
            raise InputError(unknown("column", name, _COLUMNS))
        if not isinstance(heading, str) or not heading.strip():
            raise InputError(f"the column {name!r} is given as {heading!r}; give its heading")
    return columns


def _checked_time_unit(time_unit: object) -> float | None:
    """Returns the time unit as a float. A unit of 1 changes nothing, so it becomes None."""
    if time_unit is None:
        return None
    is_number = isinstance(time_unit, Real) and not isinstance(time_unit, bool)
    if not is_number or not 0 < (unit := float(cast(Real, time_unit))) < math.inf:
        raise InputError(f"the time unit is {time_unit!r}; give a number above 0, such as 0.5")
    return None if unit == 1 else unit


def read_projects(
    path: Path,
    include: Sequence[str] = (),
    columns: Columns | None = None,
    time_unit: float | None = None,
) -> list[Project]:
    """Reads the projects in a file, a folder or an archive. `include` can filter them by name."""
    return list(read_among(path, include, "*", columns, time_unit)[0].values())


def read_among(
    path: Path,
    include: Sequence[str],
    among: str,
    columns: Columns | None = None,
    time_unit: float | None = None,
) -> tuple[dict[Path, Project], int]:
    """Like `read_projects`, but only for the files whose names match the pattern `among`.

    Returns the projects keyed by path, and the number of projects before `include` is applied.
    """
    columns = _checked_columns(columns)
    if not path.exists():
        raise refusal(str(path), None, "there is no such file or folder; check the path")
    if not path.is_dir() and not is_archive(path):
        included([path.name], include, str(path))
        return {path: read_project(path, columns, time_unit)}, 1
    seen: list[Member] = []

    def wanted(member: Member) -> bool:
        seen.append(member)
        is_candidate = is_named_like_a_project(member) and fnmatchcase(member.name.lower(), among)
        return is_candidate or milestone_files.may_hold_milestones(member)

    contents = files_in(path, wanted)
    files = ProjectFiles(path, contents, columns, _checked_time_unit(time_unit))
    members = [m for m in contents if fnmatchcase(m.name.lower(), among) and files.is_project(m)]
    members += _named_workbooks(list(contents), include)
    if not members:
        raise refusal(str(path), None, _why_empty(seen, among))
    if among == "*":
        files.warn_of_other_tables(members)
    if not include:
        _warn_of_workbooks(path, seen, members)
    for member in (m for m in seen if m.name.lower().endswith((".sm.txt", ".rcp.txt"))):
        if not NOT_A_PROJECT.fullmatch(member.stem):
            warn(f"{path / member} is passed over; if it is a project, remove the .txt")
    names, chosen = _names(members, contents), included(list(map(str, members)), include, str(path))
    members.sort(key=lambda member: (_natural_order(names[member]), member))
    others = [
        member for member in seen if member not in contents and is_named_like_a_project(member)
    ]
    read = {member: names[member] for member in members if str(member) in chosen}
    projects = files.read(read, [*members, *others])
    return dict(zip((path / m for m in read), projects, strict=True)), len(set(names.values()))


def _named_workbooks(members: Sequence[Member], include: Sequence[str]) -> list[Member]:
    """The workbooks that `include` asks for explicitly, with a pattern such as `*.xlsx`.

    Folders often hold workbooks of results or notes, so a pattern such as `*` selects no workbook.
    """
    patterns = [pattern for pattern in include if pattern.lower().endswith(workbook.SUFFIXES)]
    names = [str(member) for member in members if is_named_like_a_workbook(member)]
    matched = {name for pattern in patterns for name in _matching(names, pattern)}
    return [m for m in members if str(m) in matched and not m.stem.lower().endswith(".milestones")]


def _warn_of_workbooks(path: Path, seen: Sequence[Member], projects: Sequence[Member]) -> None:
    """Warns that a workbook beside CSV projects is skipped, unless it shares a project's name."""
    tables = {member.stem for member in projects if member.suffix.lower() == ".csv"}
    others = [m for m in seen if is_named_like_a_workbook(m) and m.stem.split(".")[0] not in tables]
    if tables and others:
        warn(f"{path / min(others)} is passed over; if it is a project, {_how_to_read(others)}")


def _how_to_read(workbooks: Sequence[Member]) -> str:
    patterns = f'["*", "*{min(workbooks).suffix}"]'
    return f"name the file itself, or give include = {patterns} in an experiment"


def included(names: Sequence[str], patterns: Sequence[str], source: str) -> set[str]:
    """The names that match at least one pattern. If there are no patterns, returns all names.

    Matching ignores letter case. A pattern can omit the extension, and can include folders.
    """
    chosen = set() if patterns else set(names)
    for pattern in patterns:
        if not (matches := _matching(names, pattern)):
            raise InputError(
                f"the pattern {pattern!r} matches nothing in {source}; "
                f"the names there look like {min(names)!r}"
            )
        chosen |= matches
    return chosen


def _matching(names: Sequence[str], pattern: str) -> set[str]:
    wanted = pattern.lower().replace("\\", "/").removeprefix("./").rstrip("/")
    files = {n for n in names if any(fnmatchcase(form, wanted) for form in _forms(n, wanted))}
    # The pattern is tried as a folder name only if no file matches.
    return files or {n for n in names if fnmatchcase(f"/{n.lower()}", f"*/{wanted}/*")}


def _forms(name: str, pattern: str) -> tuple[str, str]:
    """Shortens the path `name` to as many trailing parts as `pattern` has.

    Returns the short path twice: with the extension, and without the extension.
    """
    parts = 1 + pattern.count("/")
    return short_name(name.lower(), parts, extension=True), short_name(name.lower(), parts)


def _names(members: Sequence[Member], contents: Mapping[Member, Content]) -> dict[Member, str]:
    """Names each project after its file.

    If files in different folders have the same name but different contents, their projects' names
    include the folders.
    """
    namesakes = defaultdict(list)
    for member in members:
        namesakes[member.stem].append(member)
    # Paths inside a tar file can begin with a slash, which is removed here.
    folders = {member: member.parent.relative_to(member.anchor) for member in members}
    shared = len(Member(os.path.commonpath(list(folders.values()))).parts)
    names = {}
    for group in namesakes.values():
        clash = len({m.parent for m in group}) > 1 and len({contents[m] for m in group}) > 1
        for member in group:
            parts = 1 + len(folders[member].parts) - shared if clash else 1
            names[member] = short_name(str(member), parts)
    return names


def _why_empty(seen: Sequence[Member], among: str) -> str:
    """Explains why no project was found in a folder or an archive."""
    projects = [member for member in seen if member.suffix.lower() in PARSERS]
    if projects and among != "*":
        return f"holds files such as {min(projects)}, but no project named like {among}"
    if workbooks := list(filter(is_named_like_a_workbook, seen)):
        cause = f"holds no project but perhaps the workbook {min(workbooks)}"
        return f"{cause}; to read that, {_how_to_read(workbooks)}"
    if workbooks := [member for member in seen if member.suffix.lower() in WORKBOOKS]:
        return f"holds no project, and {min(workbooks)} is a workbook; save it as CSV"
    cause = "holds no project: those are named .sm or .rcp, or are tables of tasks in a .csv"
    if tables := [member for member in seen if member.suffix.lower() == ".csv"]:
        way_out = remedy("task", "duration", "predecessors")
        return (
            f"{cause}. If {min(tables)} is one, add the columns that it lacks, or say what its "
            f"headings mean with {way_out}"
        )
    return f"{cause}. It has files such as {min(seen)}" if seen else f"{cause}. Check the path"


def _natural_order(name: str) -> list[str]:
    """A key that sorts `p2` before `p10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)]


def _siblings(path: Path) -> list[Member]:
    """The files beside a project, and the files in any subfolder with "milestone" in its name."""
    try:
        entries = [entry for entry in path.parent.iterdir() if not entry.name.startswith("._")]
        for folder in [entry for entry in entries if "milestone" in entry.name.lower()]:
            entries += folder.iterdir() if folder.is_dir() else []
    # A folder's permissions can forbid listing but still allow opening a file by name.
    except OSError:
        exact = path.with_name(milestone_files.stem(Member(path.name)) + milestone_files.SUFFIX)
        entries = [exact] if exact.exists() else []
    return [Member(entry.relative_to(path.parent)) for entry in entries if not entry.is_dir()]

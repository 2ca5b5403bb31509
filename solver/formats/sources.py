"""Projects, each with its milestones file, from a file, a folder or an archive."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from solver.errors import InputError, MilesweepWarning
from solver.formats import milestones_csv, patterson, psplib
from solver.formats.containers import files_in, is_archive
from solver.formats.text import decode_text, read_bytes, refusal
from solver.model.project import Project

# The last two are read so that they are refused for their true cause, not passed over.
_PARSERS = {
    ".sm": psplib.parse,
    ".rcp": patterson.parse,
    ".mm": psplib.parse,
    ".sch": patterson.parse,
}
_MILESTONES = ".milestones.csv"
_NOT_A_PROJECT = re.compile(r"j\d+(hrs|opt|lb)\.sm|read_?me\..*", re.I)


def read_project(path: str | os.PathLike[str]) -> Project:
    """Reads a PSPLIB `.sm` or Patterson `.rcp` file, and `NAME.milestones.csv` if it is there."""
    path = Path(path)
    if path.is_dir() or is_archive(path):
        projects = read_projects(path)
        if len(projects) > 1:
            raise refusal(str(path), None, f"holds {len(projects)} projects; name a single file")
        return projects[0]
    member = PurePosixPath(path.name)
    files = {member: read_bytes(path)}
    for sibling in _siblings(path):
        files[PurePosixPath(sibling.name)] = read_bytes(sibling)
    return _parse(path.parent, member, files, [name for name in files if name != member])


def read_projects(path: Path, include: Sequence[str] = (), among: str = "*") -> list[Project]:
    """Of the files that match `among`, those that match a pattern too, in natural order."""
    if not path.exists():
        raise refusal(str(path), None, "there is no such file or folder; check the path")
    if not path.is_dir() and not is_archive(path):
        matching([path.name], include, str(path))
        return [read_project(path)]

    def wanted(member: PurePosixPath) -> bool:
        is_project = member.suffix.lower() in _PARSERS and not _NOT_A_PROJECT.fullmatch(member.name)
        name = member.name.lower()
        return (is_project or name.endswith(_MILESTONES)) and fnmatchcase(name, among)

    files = files_in(path, wanted)
    members = [member for member in files if member.suffix.lower() in _PARSERS]
    if not members:
        raise refusal(str(path), None, "holds no .sm or .rcp file; check the path")
    companions = _companions(path, members, [m for m in files if m.suffix.lower() == ".csv"])
    chosen = matching([member.name for member in members], include, str(path))
    members.sort(key=lambda member: (_natural(member.stem), member))
    return [
        _parse(path, member, files, companions[_key(member)])
        for member in members
        if member.name in chosen
    ]


def matching(names: Sequence[str], patterns: Sequence[str], source: str) -> set[str]:
    """A pattern may leave the extension out, and ignores letter case."""
    chosen = set() if patterns else set(names)
    for pattern in patterns:
        found = {
            name
            for name in names
            if any(fnmatchcase(form.lower(), pattern.lower()) for form in (name, _stem(name)))
        }
        if not found:
            raise InputError(
                f"the pattern {pattern!r} matches nothing in {source}; "
                f"the names there look like {min(names)!r}"
            )
        chosen |= found
    return chosen


def _stem(name: str) -> str:
    stem, _, extension = name.rpartition(".")
    return stem if f".{extension.lower()}" in _PARSERS else name


def _natural(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)]


def _key(member: PurePosixPath) -> str:
    return str(member.parent / member.stem).lower()


def _companions(
    path: Path, members: Sequence[PurePosixPath], tables: Sequence[PurePosixPath]
) -> dict[str, list[PurePosixPath]]:
    companions: dict[str, list[PurePosixPath]] = {_key(member): [] for member in members}
    for table in tables:
        owner = str(table)[: -len(_MILESTONES)].lower()
        if owner in companions:
            companions[owner].append(table)
        else:
            message = f"{path / table} is not used: no project beside it has that name"
            warnings.warn(message, MilesweepWarning, stacklevel=2)
    return companions


def _siblings(path: Path) -> list[Path]:
    exact = path.with_name(path.stem + _MILESTONES)
    try:
        return [
            other for other in path.parent.iterdir() if other.name.lower() == exact.name.lower()
        ]
    except OSError:  # a folder that may be entered but not listed
        return [exact] if exact.exists() else []


def _parse(
    root: Path,
    member: PurePosixPath,
    files: Mapping[PurePosixPath, bytes],
    tables: Sequence[PurePosixPath],
) -> Project:
    source = str(root / member)
    parser = _PARSERS.get(member.suffix.lower())
    if parser is None:
        raise refusal(source, None, "the format is unknown; name a .sm or .rcp file")
    name = os.fsencode(member.stem).decode(errors="backslashreplace")
    project = parser(decode_text(files[member], source), source).build(name)
    if not tables:
        return project
    if len(tables) > 1:
        raise refusal(source, None, f"{tables[0]} and {tables[1]} both claim it; keep one")
    source = str(root / tables[0])
    text = decode_text(files[tables[0]], source, has_names=True)
    return project.with_milestones(milestones_csv.parse(text, source, project))

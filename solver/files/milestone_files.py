"""Finds the name of a project's milestones file, and warns of files that seem to be misnamed."""

import difflib
import re
from collections.abc import Callable, Collection, Iterable
from pathlib import PurePosixPath

from solver.errors import warn
from solver.files.containers import WORKBOOKS
from solver.formats import milestones_csv, table

SUFFIX = ".milestones.csv"
_TEXTS = (".csv", ".tsv", ".txt")
_TABLES = (*_TEXTS, *WORKBOOKS)
_MOST_WARNINGS = 5


def stem(member: PurePosixPath) -> str:
    """A file's name without its extension: `p` for `p.sm`, and for a browser's `p.sm.txt`."""
    return re.sub(r"(?i)\.(sm|rcp)\.txt$|(?<=.)\.[^.]*$", "", member.name)


def name_for(project: PurePosixPath) -> str:
    """The path that a project's milestones file must have, in lower case."""
    return str(project.parent / (stem(project) + SUFFIX)).lower()


def may_hold_milestones(member: PurePosixPath) -> bool:
    """Whether a file could hold milestones, to judge by its name alone."""
    suffix = member.suffix.lower()
    if suffix in _TABLES:
        return not member.name.startswith("~$")  # Excel's lock files start with "~$".
    return _says_milestones(member) and (
        not suffix or _says_milestones(PurePosixPath(suffix)) or ".csv" in member.name.lower()
    )


def _says_milestones(member: PurePosixPath) -> bool:
    """Whether the file's name has the word "milestones", even misspelt."""
    words = re.findall("[a-z]+", member.name.lower())
    return "milestone" in "".join(words) or bool(
        difflib.get_close_matches("milestones", words, cutoff=0.8)
    )


def warn_of_unused(
    root: PurePosixPath,
    unused: Iterable[PurePosixPath],
    read: Collection[PurePosixPath],
    projects: Collection[PurePosixPath],
    text_of: Callable[[PurePosixPath], str],
) -> None:
    """Warns of each `unused` file that looks like a milestones file.

    `projects` lists all project files, and `read` lists only those that are being loaded.
    There is no warning for a file that seems to belong to a project outside `read`.
    """
    strays = []
    for member in sorted(filter(may_hold_milestones, unused)):
        owner = _likely_owner(member, projects)
        is_workbook = member.suffix.lower() in WORKBOOKS
        if (owner is None or owner in read) and (
            _says_milestones(member)
            or (is_workbook and owner is not None and owner.suffix.lower() not in _TABLES)
            or table.has_header(text_of(member), milestones_csv.HEADINGS)
        ):
            owner = owner or (next(iter(read)) if len(read) == 1 else None)
            name = f"{stem(owner)}{SUFFIX}" if owner else f"NAME{SUFFIX}"
            beside = owner.name if owner else "the project NAME.sm or NAME.rcp"
            strays.append(
                f"{root / member} is not used: milestones must be saved as CSV, under the name "
                f"{name}, beside {beside}"
            )
    for message in strays[:_MOST_WARNINGS]:
        warn(message)
    if len(strays) > _MOST_WARNINGS:
        warn(f"{len(strays) - _MOST_WARNINGS:,} more such files in {root} are not used")


def _likely_owner(
    member: PurePosixPath, projects: Collection[PurePosixPath]
) -> PurePosixPath | None:
    """The project whose name is part of `member`'s file name. The longest such name wins."""
    words = _words(member.name)
    named = [project for project in projects if _words(stem(project)) in words]
    return max(named, key=lambda p: (len(stem(p)), p.parent == member.parent), default=None)


def _words(name: str) -> str:
    """Puts a name in lower case with spaces around each word, so that `in` matches whole words."""
    return re.sub(r"[\W_]+", " ", f" {name.lower()} ")

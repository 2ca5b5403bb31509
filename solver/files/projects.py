"""Projects, each with its milestones file, from a file, a folder or an archive."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from solver.errors import InputError, warn
from solver.files import milestone_files
from solver.files.containers import WORKBOOKS, Content, attempt, files_in, is_archive
from solver.formats import best_known, milestones_csv, patterson, project_csv, psplib
from solver.formats.draft import Draft
from solver.formats.headings import Columns, remedy
from solver.formats.table import has_header, has_heading, no_such_heading
from solver.formats.text import decode_text, read_bytes, refusal, without_comments
from solver.model.project import Project
from solver.support.names import short_name
from solver.support.validation import first_few, unknown

# The last two are read so that they are refused for their true cause, not passed over.
_PARSERS = {
    ".sm": psplib.parse,
    ".rcp": patterson.parse,
    ".mm": psplib.parse,
    ".sch": patterson.parse,
}
_NOT_A_PROJECT = re.compile(r"j\d+(hrs|opt|lb)\.sm|read_?me\..*", re.I)
_PEEKED_BYTES = 2**16
_MOST_NAMED = 5
_TASK_COLUMNS = (*project_csv.HEADINGS, *project_csv.OPTIONAL)
_COLUMNS = list(dict.fromkeys([*_TASK_COLUMNS, *milestones_csv.HEADINGS]))
Member = PurePosixPath


class _Files:
    """Files under one root, of which some are projects."""

    def __init__(self, root: Path, contents: Mapping[Member, Content], columns: Columns) -> None:
        self._root, self._contents, self._columns = root, contents, columns
        self._by_name: dict[str, list[Member]] = defaultdict(list)
        for member in contents:
            self._by_name[str(member).lower()].append(member)

    def is_project(self, member: Member) -> bool:
        if member.suffix.lower() == ".csv":
            is_companion = member.name.lower().endswith(milestone_files.SUFFIX)
            return not is_companion and project_csv.is_one(self._peek(member), self._columns)
        return _is_named_like_a_project(member) and not best_known.is_psplibs(self._peek(member))

    def read(self, chosen: Mapping[Member, str], projects: Sequence[Member]) -> list[Project]:
        """`chosen` gives the names of those of `projects` that are wanted."""
        used = {str(p).lower() for p in projects} | {milestone_files.name_for(p) for p in projects}
        unused = [member for member in self._contents if str(member).lower() not in used]
        milestone_files.warn_of_unused(Member(self._root), unused, chosen, projects, self._peek)
        return [self._project(member, name) for member, name in chosen.items()]

    def warn_of_other_tables(self, projects: Sequence[Member]) -> None:
        """Names the CSV files that are passed over, though they may have been meant as projects."""
        tables = [member for member in self._contents if member.suffix.lower() == ".csv"]
        others = sorted(set(tables) - set(projects))
        has_fellows = len(others) < len(tables)
        doubtful = [
            str(member)
            for member, text in zip(others, map(self._peek, others), strict=True)
            if (has_fellows or has_header(text, project_csv.HEADINGS))
            and not member.name.lower().endswith(milestone_files.SUFFIX)
            and not has_header(text, milestones_csv.HEADINGS)
            and not best_known.is_one(text)
            and not text.startswith(project_csv.SCHEDULE_HEADER)
        ]
        if doubtful:
            warn(
                f"{self._root}: passed over, as no task, duration and predecessors were found "
                f"there: {first_few(doubtful, _MOST_NAMED)}. If those are projects, say "
                f"what their headings mean as in {remedy('predecessors')}"
            )

    def _project(self, member: Member, name: str) -> Project:
        """Reads one project, with its milestones file if there is one."""
        source, text = str(self._root / member), self._text(member)
        parse = _parser(member, text, source, self._columns)
        companions = self._by_name[milestone_files.name_for(member)]
        if len(companions) > 1:
            cause = f"{companions[0]} and {companions[1]} both claim it; keep one"
            raise refusal(source, None, cause)
        self._check_columns(None if parse else member, companions)
        if parse:
            draft = parse(text, source)
        else:
            draft = project_csv.parse(self._text(member, has_names=True), source, self._columns)
        project = draft.build(os.fsencode(name).decode(errors="backslashreplace"))
        for table in companions:
            text = self._text(table, has_names=True)
            more = milestones_csv.parse(text, str(self._root / table), project, self._columns)
            project = project.with_milestones([*project.milestones, *more])
        return project

    def _check_columns(self, tasks: Member | None, milestones: Sequence[Member]) -> None:
        """Refuses a heading that the user named, unless a table with such a column has it."""
        for name, heading in self._columns.items():
            tables = [tasks] if tasks and name in _TASK_COLUMNS else []
            tables += milestones if name in milestones_csv.HEADINGS else []
            if tables and not any(has_heading(self._text(table), heading) for table in tables):
                source = str(self._root / tables[0])
                raise no_such_heading(self._text(tables[0]), source, name, heading)

    def _text(self, member: Member, has_names: bool = False) -> str:
        content = self._contents[member]
        if isinstance(content, InputError):
            raise content
        return decode_text(content, str(self._root / member), has_names)

    def _peek(self, member: Member) -> str:
        """How the file begins, or nothing if it is no text."""
        if isinstance(content := self._contents[member], bytes):
            with suppress(InputError):
                return decode_text(content[:_PEEKED_BYTES], "")
        return ""


def read_project(path: str | os.PathLike[str], columns: Columns | None = None) -> Project:
    """Reads a PSPLIB or Patterson file or a table, and `NAME.milestones.csv` if it is there.

    `columns` says which headings a table uses, as in `{"duration": "Duración"}`.
    """
    path, columns = Path(path), _checked_columns(columns)
    if path.is_dir() or is_archive(path):
        projects = read_projects(path, columns=columns)
        if len(projects) > 1:
            raise refusal(str(path), None, f"holds {len(projects)} projects; name a single file")
        return projects[0]
    member = Member(path.name)
    contents: dict[Member, Content] = {member: read_bytes(path)}
    siblings = [sibling for sibling in _siblings(path) if sibling != member]
    for sibling in filter(milestone_files.may_be_one, siblings):
        contents[sibling] = attempt(read_bytes, path.parent / sibling)
    files = _Files(path.parent, contents, columns)
    others = [
        s for s in siblings if (files.is_project if s in contents else _is_named_like_a_project)(s)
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


def read_projects(
    path: Path, include: Sequence[str] = (), columns: Columns | None = None
) -> list[Project]:
    """Reads the projects of a file, a folder or an archive that `include` matches, or all."""
    return list(read_among(path, include, "*", columns)[0].values())


def read_among(
    path: Path, include: Sequence[str], among: str, columns: Columns | None = None
) -> tuple[dict[Path, Project], int]:
    """`read_projects` for the files named like `among`, each by its path.

    Also returns how many such files there are.
    """
    columns = _checked_columns(columns)
    if not path.exists():
        raise refusal(str(path), None, "there is no such file or folder; check the path")
    if not path.is_dir() and not is_archive(path):
        included([path.name], include, str(path))
        return {path: read_project(path, columns)}, 1
    seen: list[Member] = []

    def wanted(member: Member) -> bool:
        seen.append(member)
        is_ours = _is_named_like_a_project(member) and fnmatchcase(member.name.lower(), among)
        return is_ours or milestone_files.may_be_one(member)

    contents = files_in(path, wanted)
    files = _Files(path, contents, columns)
    members = [m for m in contents if fnmatchcase(m.name.lower(), among) and files.is_project(m)]
    if not members:
        raise refusal(str(path), None, _why_empty(seen, among))
    if among == "*":
        files.warn_of_other_tables(members)
    for member in (m for m in seen if m.name.lower().endswith((".sm.txt", ".rcp.txt"))):
        if not _NOT_A_PROJECT.fullmatch(member.stem):
            warn(f"{path / member} is passed over; if it is a project, remove the .txt")
    names, chosen = _names(members, contents), included(list(map(str, members)), include, str(path))
    members.sort(key=lambda member: (_natural(names[member]), member))
    others = [
        member for member in seen if member not in contents and _is_named_like_a_project(member)
    ]
    read = {member: names[member] for member in members if str(member) in chosen}
    projects = files.read(read, [*members, *others])
    return dict(zip((path / m for m in read), projects, strict=True)), len(set(names.values()))


def included(names: Sequence[str], patterns: Sequence[str], source: str) -> set[str]:
    """The names that any of the patterns matches, or all if there is none.

    A pattern ignores letter case, may leave the extension out, and may name folders.
    """
    chosen = set() if patterns else set(names)
    for pattern in patterns:
        wanted = pattern.lower().replace("\\", "/").removeprefix("./").rstrip("/")
        found = {n for n in names if any(fnmatchcase(form, wanted) for form in _forms(n, wanted))}
        # A bare word is taken for a folder only if it names no file.
        found = found or {n for n in names if fnmatchcase(f"/{n.lower()}", f"*/{wanted}/*")}
        if not found:
            raise InputError(
                f"the pattern {pattern!r} matches nothing in {source}; "
                f"the names there look like {min(names)!r}"
            )
        chosen |= found
    return chosen


def _forms(name: str, pattern: str) -> tuple[str, str]:
    """As much of the path's end as the pattern has parts, with and without the extension."""
    parts = 1 + pattern.count("/")
    return short_name(name.lower(), parts, extension=True), short_name(name.lower(), parts)


def _is_named_like_a_project(member: Member) -> bool:
    return member.suffix.lower() in _PARSERS and not _NOT_A_PROJECT.fullmatch(member.name)


def _parser(
    member: Member, text: str, source: str, columns: Columns
) -> Callable[[str, str], Draft] | None:
    """Chooses a file's reader: by its content where that is plain, else by its extension.

    Returns None for a table of tasks.
    """
    if re.search(r"(?im)^\s*PRECEDENCE\s*RELATIONS", text):
        return psplib.parse
    if best_known.is_psplibs(text):
        raise refusal(source, None, "is a table of solutions, not a project; name an instance")
    if re.match(r"(?i)\s*<(!doctype|html)", text):
        raise refusal(source, None, "is a web page; download the file itself")
    if member.suffix.lower() in _PARSERS:
        return _PARSERS[member.suffix.lower()]
    if has_header(text, project_csv.HEADINGS, columns):
        return None
    if has_header(text, milestones_csv.HEADINGS, columns):
        raise refusal(source, None, "holds milestones; name the project file beside it")
    if re.match(
        r"([^0-9].*\n|\n)*[0-9]+[ \t]+[0-9]+\s",
        re.sub(r"(?m)^[ \t]+", "", without_comments(text[:2000])),
    ):
        return patterson.parse
    if member.suffix.lower() in (".csv", ".tsv") or columns:
        return None
    cause = "the format is unknown; give a PSPLIB or Patterson file, or a table of tasks"
    raise refusal(source, None, cause)


def _names(members: Sequence[Member], contents: Mapping[Member, Content]) -> dict[Member, str]:
    """Names each project after its file. Different files of one name get their folders too."""
    namesakes = defaultdict(list)
    for member in members:
        namesakes[member.stem].append(member)
    # A tar file's names may begin with a slash.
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
    """Says why a folder or an archive gave no project."""
    projects = [member for member in seen if member.suffix.lower() in _PARSERS]
    if projects and among != "*":
        return f"holds files such as {min(projects)}, but no project named like {among}"
    if workbooks := [member for member in seen if member.suffix.lower() in WORKBOOKS]:
        return f"holds no project, and {min(workbooks)} is a workbook; save it as CSV"
    cause = "holds no project: those are named .sm or .rcp, or are tables of tasks in a .csv"
    if tables := [member for member in seen if member.suffix.lower() == ".csv"]:
        way_out = remedy("task", "duration", "predecessors")
        return f"{cause}. If {min(tables)} is one, say what its headings mean with {way_out}"
    return f"{cause}. It has files such as {min(seen)}" if seen else f"{cause}. Check the path"


def _natural(name: str) -> list[str]:
    """A key that sorts `p2` before `p10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)]


def _siblings(path: Path) -> list[Member]:
    """The files beside a project, and those in a folder there that is named for milestones."""
    try:
        found = [entry for entry in path.parent.iterdir() if not entry.name.startswith("._")]
        for folder in [entry for entry in found if "milestone" in entry.name.lower()]:
            found += folder.iterdir() if folder.is_dir() else []
    except OSError:  # a folder that may be entered but not listed
        exact = path.with_name(milestone_files.stem(Member(path.name)) + milestone_files.SUFFIX)
        found = [exact] if exact.exists() else []
    return [Member(entry.relative_to(path.parent)) for entry in found if not entry.is_dir()]

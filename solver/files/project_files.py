"""Decides which files are projects, and parses each project file according to its format."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from solver.errors import InputError, warn
from solver.files import milestone_files
from solver.files.containers import ZIP_START, Content
from solver.formats import best_known, milestones_csv, patterson, project_csv, psplib, workbook
from solver.formats.draft import Draft
from solver.formats.headings import Columns, remedy
from solver.formats.table import Tabular, has_header, has_heading, no_such_heading
from solver.formats.text import decode_text, refusal, without_comments
from solver.model.project import Project
from solver.support.validation import first_few

# Files named .mm (multi-mode) and .sch (time lags) are not supported. They still get a parser,
# because the parser's error names the unsupported feature.
PARSERS = {
    ".sm": psplib.parse,
    ".rcp": patterson.parse,
    ".mm": psplib.parse,
    ".sch": patterson.parse,
}
NOT_A_PROJECT = re.compile(r"j\d+(hrs|opt|lb)\.sm|read_?me\..*", re.I)
_PEEKED_BYTES = 2**16
_MOST_NAMED = 5
Member = PurePosixPath  # a file's path inside a folder or an archive


class ProjectFiles:
    """The contents of the files under `root`. Some of the files are projects."""

    def __init__(
        self,
        root: Path,
        contents: Mapping[Member, Content],
        columns: Columns,
        time_unit: float | None,
    ) -> None:
        self._root, self._contents = root, contents
        self._columns, self._time_unit = columns, time_unit
        self._by_name: dict[str, list[Member]] = defaultdict(list)
        for member in contents:
            self._by_name[str(member).lower()].append(member)

    def is_project(self, member: Member) -> bool:
        if member.suffix.lower() == ".csv":
            is_companion = member.name.lower().endswith(milestone_files.SUFFIX)
            return not is_companion and project_csv.is_project(self._peek(member), self._columns)
        return is_named_like_a_project(member) and not best_known.is_psplib_table(
            self._peek(member)
        )

    def read(self, chosen: Mapping[Member, str], projects: Sequence[Member]) -> list[Project]:
        """Reads the `chosen` project files. `chosen` maps each file to the name of its project.

        `projects` lists all project files, chosen or not. Without this list, the milestones file of
        an unchosen project would be reported as unused.
        """
        used = {str(p).lower() for p in projects} | {milestone_files.name_for(p) for p in projects}
        unused = [member for member in self._contents if str(member).lower() not in used]
        milestone_files.warn_of_unused(Member(self._root), unused, chosen, projects, self._peek)
        read = [self._project(member, name) for member, name in chosen.items()]
        if self._time_unit and not any(project.time_unit for project in read):
            cause = "a time unit is only for tables of tasks, and none is read here; leave it out"
            raise refusal(str(self._root / next(iter(chosen))), None, cause)
        return read

    def warn_of_other_tables(self, projects: Sequence[Member]) -> None:
        """Warns of skipped CSV files that the user might have meant as projects."""
        tables = [member for member in self._contents if member.suffix.lower() == ".csv"]
        others = sorted(set(tables) - set(projects))
        has_project_tables = len(others) < len(tables)
        doubtful = [
            str(member)
            for member, text in zip(others, map(self._peek, others), strict=True)
            if (has_project_tables or has_header(text, project_csv.HEADINGS))
            and not member.name.lower().endswith(milestone_files.SUFFIX)
            and not has_header(text, milestones_csv.HEADINGS)
            and not best_known.is_csv_table(text)
            and not text.startswith(project_csv.SCHEDULE_HEADER)
        ]
        if doubtful:
            warn(
                f"{self._root}: passed over, as no task, duration and predecessors were found "
                f"there: {first_few(doubtful, _MOST_NAMED)}. If those are projects, add the "
                f"columns that they lack, or say what their headings mean as in "
                f"{remedy('predecessors')}"
            )

    def _project(self, member: Member, name: str) -> Project:
        """Reads one project, with its milestones file if there is one."""
        source = str(self._root / member)
        companions = self._by_name[milestone_files.name_for(member)]
        if len(companions) > 1:
            cause = f"{companions[0]} and {companions[1]} both claim it; keep one"
            raise refusal(source, None, cause)
        draft = self._draft(member, source, companions)
        project = draft.build(os.fsencode(name).decode(errors="backslashreplace"))
        for table in companions:
            text = self._text(table, has_names=True)
            more = milestones_csv.parse(text, str(self._root / table), project, self._columns)
            project = project.with_milestones([*project.milestones, *more])
        return project

    def _draft(self, member: Member, source: str, companions: Sequence[Member]) -> Draft:
        """Parses a project file. `companions` lists the project's milestones file, if any."""
        data = self._contents[member]
        tasks: Tabular
        if is_named_like_a_workbook(member) and isinstance(data, bytes) and data[:2] == ZIP_START:
            tasks, source = workbook.task_sheet(data, source, self._columns, bool(companions))
        elif parse := _parser(member, text := self._text(member), source, self._columns):
            self._check_columns({}, companions)
            return parse(text, source)
        else:
            tasks = self._text(member, has_names=True)
        self._check_columns({source: tasks}, companions)
        return project_csv.parse(tasks, source, self._columns, self._time_unit)

    def _check_columns(self, tasks: Mapping[str, Tabular], companions: Sequence[Member]) -> None:
        """Checks that each heading in the user's `columns` occurs in one of a project's tables.

        `tasks` maps the project file's name to its table of tasks. For a PSPLIB or Patterson file,
        `tasks` is empty.
        """
        for name, heading in self._columns.items():
            tables = dict(tasks) if name in project_csv.COLUMNS else {}
            if name in milestones_csv.HEADINGS:
                tables |= {str(self._root / file): self._text(file) for file in companions}
            if tables and not any(has_heading(table, heading) for table in tables.values()):
                source, table = next(iter(tables.items()))
                raise no_such_heading(table, source, name, heading)

    def _text(self, member: Member, has_names: bool = False) -> str:
        content = self._contents[member]
        if isinstance(content, InputError):
            raise content
        return decode_text(content, str(self._root / member), has_names)

    def _peek(self, member: Member) -> str:
        """The beginning of a file's text, or "" if the file is not text."""
        if isinstance(content := self._contents[member], bytes):
            with suppress(InputError):
                return decode_text(content[:_PEEKED_BYTES], "")
        return ""


def is_named_like_a_project(member: Member) -> bool:
    return member.suffix.lower() in PARSERS and not NOT_A_PROJECT.fullmatch(member.name)


def is_named_like_a_workbook(member: Member) -> bool:
    """Whether a file is named like a workbook that can be read as a project."""
    is_lock = member.name.startswith("~$")  # Excel's lock files start with "~$".
    return member.suffix.lower() in workbook.SUFFIXES and not is_lock


def _parser(
    member: Member, text: str, source: str, columns: Columns
) -> Callable[[str, str], Draft] | None:
    """Chooses a parser by the file's content, or by its extension if the content is ambiguous.

    Returns None if the file should be read as a table of tasks.
    """
    if re.search(r"(?im)^\s*PRECEDENCE\s*RELATIONS", text):
        return psplib.parse
    if best_known.is_psplib_table(text):
        raise refusal(source, None, "is a table of solutions, not a project; name an instance")
    if re.match(r"(?i)\s*<(!doctype|html)", text):
        raise refusal(source, None, "is a web page; download the file itself")
    if member.suffix.lower() in PARSERS:
        return PARSERS[member.suffix.lower()]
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

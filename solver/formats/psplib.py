"""Reads PSPLIB's `.sm` files: a header of `key : value` lines, then three tables under headings."""

import re

from solver.formats.draft import LAG, TIME_LAGS, Draft
from solver.formats.numbers import whole_number
from solver.formats.text import refusal, without_comments

_PRECEDENCE = "PRECEDENCE RELATIONS"
_REQUESTS = "REQUESTS/DURATIONS"
_CAPACITIES = "RESOURCEAVAILABILITIES"
_HEADINGS = {heading.replace(" ", ""): heading for heading in (_PRECEDENCE, _REQUESTS, _CAPACITIES)}
_SINGLE_MODE = "only single-mode projects are supported, so keep one mode for each activity"
Row = tuple[int, list[int]]


def _key(line: str) -> str:
    """A line's lookup key: the text before any ":" or "(", in capitals and without spaces."""
    words = re.sub(r"[\s_-]+", "", re.split("[:(]", line, maxsplit=1)[0]).upper()
    return words.removesuffix("RESOURCES")


class _File:
    """A file's lines, with an index of its headings and header lines."""

    def __init__(self, text: str, source: str) -> None:
        self.source = source
        self.lines = [line.strip() for line in text.rstrip().split("\n")]
        self.ends_with_space = text[-1:].isspace()
        self.lines_by_key: dict[str, list[int]] = {}
        for index, line in enumerate(self.lines):
            if line and not line[0].isdigit():
                self.lines_by_key.setdefault(_key(line), []).append(index)

    def find(self, key: str, shown: str) -> int:
        """The index of the only line with this key. Error messages call the line `shown`."""
        indices = self.lines_by_key.get(key, [])
        if len(indices) > 1:
            raise refusal(self.source, indices[1] + 1, f"{shown} again; keep one project to a file")
        if not indices:
            cause = f"the file ends without {shown}: it is truncated, or not in PSPLIB's format"
            raise refusal(self.source, len(self.lines), cause)
        return indices[0]

    def header(self, key: str) -> tuple[int, int]:
        """The line number and the value of a `key : value` line."""
        index = self.find(key.upper(), f"the line '{key} : N'")
        words = self.lines[index].partition(":")[2].split() or [""]
        return index + 1, whole_number(words[0], f"the number of {key}", self.source, index + 1)

    def table(self, heading: str, most: int) -> tuple[list[Row], int]:
        """The rows under a heading, and the number of the line on which the table ends.

        `most` is the largest valid number of rows. Reading stops after one extra row, so the caller
        can report that there are too many.
        """
        rows: list[Row] = []
        index = self.find(heading.replace(" ", ""), f"the heading {heading}")
        for number, line in enumerate(self.lines[index + 1 :], start=index + 2):
            if not line.strip("-"):
                continue
            is_heading = (
                "".join(line.upper().split()).rstrip(":") in _HEADINGS
                if line[0].isalpha()
                else False
            )
            if line[0] == "*" or is_heading or len(rows) > most:
                return rows, number
            if "[" in line and LAG.search(line):
                raise refusal(self.source, number, TIME_LAGS)
            if rows or not line[0].isalpha():
                words = line.split()
                rows.append(
                    (number, [whole_number(w, "the entry", self.source, number) for w in words])
                )
            elif re.search(r"\b[ND] ?[0-9]", line):
                cause = "it has resources that are not renewable; give a project without them"
                raise refusal(self.source, number, cause)
            if rows and heading == _CAPACITIES:
                return rows, number
        return rows, len(self.lines)

    def by_activity(self, heading: str, count: int) -> list[Row]:
        """A table's rows, sorted by activity. The activity and mode columns are removed."""
        rows, end = self.table(heading, count)
        by_number: dict[int, Row] = {}
        for line, values in rows:
            if len(values) < 3:
                raise refusal(self.source, line, "the row is truncated; complete it")
            if not 1 <= values[0] <= count:
                cause = f"activity {values[0]} is unknown: the header counts {count} jobs"
                raise refusal(self.source, line, f"{cause}; correct one of the two")
            if values[1] != 1:
                cause = f"activity {values[0]} has several modes" if values[1] else "0 is no mode"
                raise refusal(self.source, line, f"{cause}; {_SINGLE_MODE}")
            if values[0] in by_number:
                raise refusal(self.source, line, f"activity {values[0]} is listed twice; keep one")
            by_number[values[0]] = line, values[2:]
        if len(by_number) < count:
            cause = f"{heading} has {len(by_number)} rows, but the header counts {count} jobs"
            raise refusal(
                self.source, end, f"{cause}: the file is truncated, or the count is wrong"
            )
        return [by_number[activity] for activity in range(1, count + 1)]


def parse(text: str, source: str) -> Draft:
    file, draft = _File(without_comments(text), source), Draft(source)
    _refuse_other_resources(file)
    _refuse_release_dates(file)
    line, activities = file.header("jobs")
    draft.check_size(activities, 0, line)
    line, resources = file.header("renewable")
    draft.check_size(activities, resources, line)
    for line, (count, *successors) in file.by_activity(_PRECEDENCE, activities):
        _check_count(source, line, count, successors, "successors")
        draft.add_successors(successors, line)
    for line, (duration, *demands) in file.by_activity(_REQUESTS, activities):
        _check_count(source, line, resources, demands, "demands")
        draft.add_demands(duration, demands, line)
    rows, line = file.table(_CAPACITIES, 1)
    draft.capacities = rows[0][1] if rows else []
    _check_count(source, line, resources, draft.capacities, "capacities")
    if rows and re.match("[0-9]", next(filter(None, file.lines[line:]), "")):
        cause = "a second row of capacities follows; only constant ones are supported, so keep one"
        raise refusal(source, line, cause)
    if line == len(file.lines) and not file.ends_with_space:
        cause = "the file stops at the last capacity, which may be truncated"
        raise refusal(source, line, f"{cause}; if it is whole, add a line of asterisks")
    return draft


def _refuse_other_resources(file: _File) -> None:
    for key, kind in (
        ("nonrenewable", "non-renewable"),
        ("doublyconstrained", "doubly constrained"),
    ):
        if key.upper() in file.lines_by_key:
            line, count = file.header(key)
            if count:
                cause = f"it has {count} {kind} resources; only renewable ones are supported"
                raise refusal(file.source, line, f"{cause}, so give a project without the others")


def _refuse_release_dates(file: _File) -> None:
    """Refuses a project that has a release date.

    The row with the release date also gives a due date and a tardiness cost. Both are ignored,
    because no built-in objective uses them.
    """
    if "PROJECTINFORMATION" in file.lines_by_key:
        start = file.lines_by_key["PROJECTINFORMATION"][0] + 1
        for number, line in enumerate(file.lines[start:], start=start + 1):
            words = line.split()
            if line.startswith("*") or _key(line) in _HEADINGS:
                return
            if len(words) > 2 and words[0].isdigit() and words[2].strip("0.,"):
                cause = f"the project has the release date {words[2][:20]}"
                raise refusal(
                    file.source,
                    number,
                    f"{cause}, and release dates are not supported; set it to 0, and let a first "
                    "activity of that duration precede all others",
                )


def _check_count(source: str, line: int, count: int, values: list[int], what: str) -> None:
    if len(values) != count:
        cause = f"{count} {what} are announced, but {len(values)} are listed"
        raise refusal(source, line, f"{cause}: the file is truncated, or the count is wrong")

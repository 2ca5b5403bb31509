"""`NAME.milestones.csv`, as people and spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator

from solver.errors import ProjectError
from solver.formats.text import refusal, whole_number
from solver.model import limits
from solver.model.milestones import warn_if_unreachable
from solver.model.project import Milestone, Project, check_milestone

_COLUMNS = ("milestone", "deadline", "activities")
_DELIMITERS = ",;\t|"


def parse(text: str, source: str, project: Project) -> list[Milestone]:
    lines = text.split("\n")
    header_line, delimiter, header = _find_header(lines, source)
    milestones: dict[str, Milestone] = {}
    for line, cells in _rows(lines, header_line, delimiter, source):
        if len(milestones) == limits.MILESTONES:
            raise refusal(
                source, line, f"the limit is {limits.MILESTONES:,} milestones; give fewer"
            )
        name, deadline, activities = _fields(cells, header, delimiter, source, line)
        if name in milestones:
            raise refusal(source, line, f"milestone {name!r} is listed twice; rename or merge")
        try:
            milestone = Milestone(
                name,
                whole_number(deadline, "the deadline", source, line),
                _activities(activities, source, line),
            )
            check_milestone(milestone, project)
        except ProjectError as error:
            raise refusal(source, line, str(error)) from None
        warn_if_unreachable(project, milestone, f"{source}, line {line}")
        milestones[name] = milestone
    if not milestones:
        raise refusal(source, header_line, "no milestone follows the header; add one")
    return list(milestones.values())


def _find_header(lines: list[str], source: str) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines, start=1):
        for delimiter in _DELIMITERS if "deadline" in line.lower() else "":
            cells = [cell.strip().strip("\"'").strip().lower() for cell in line.split(delimiter)]
            if all(column in cells for column in _COLUMNS):
                if any(cells.count(column) > 1 for column in _COLUMNS):
                    raise refusal(source, number, "a column appears twice; remove one")
                return number, delimiter, cells
    raise refusal(source, 1, f"no line names all three columns; begin with {','.join(_COLUMNS)}")


def _rows(
    lines: list[str], skip: int, delimiter: str, source: str
) -> Iterator[tuple[int, list[str]]]:
    # Space after a closing quote is harmless, and strict mode would refuse it.
    body = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', "\n".join(lines[skip:]), flags=re.M)
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield skip + reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise refusal(source, skip + reader.line_num, f"{error}; check the quotes") from None


def _fields(
    cells: list[str], header: list[str], delimiter: str, source: str, line: int
) -> tuple[str, str, str]:
    last = max(index for index, column in enumerate(header) if column)
    spilled = [cell for cell in cells[last + 1 :] if cell]
    if spilled and header[last] == "activities":
        # An unquoted list of activities runs on into further cells, one to a cell.
        if delimiter == "," and any(len(cell.split()) > 1 for cell in spilled):
            cause = f"is {cells[last - 1]},{cells[last]} the {header[last - 1]}? Put quotes"
            raise refusal(source, line, f"{cause} around any value that holds a comma")
        cells = [*cells[:last], delimiter.join([cells[last], *spilled]).replace("|", " ")]
    elif spilled:
        cause = "the row has more cells than the header; put quotes around the list of activities"
        raise refusal(source, line, cause)
    row = dict(zip(header, cells, strict=False))
    for column in _COLUMNS:
        if not row.get(column):
            raise refusal(source, line, f"the column {column!r} is empty; fill it in")
    return row["milestone"], row["deadline"], row["activities"]


def _activities(cell: str, source: str, line: int) -> list[int]:
    # No activity is numbered 0, so "32,0" can only be a decimal comma.
    words = [word for word in re.split(r"[\s;]+|,(?!0+(?![0-9]))", cell) if word]
    if len(words) > 1 and words[0] == "0":
        cause = "activity 0 is unknown, as activities count from 1"
        raise refusal(source, line, f"{cause}; if it is the deadline's ',0', remove it")
    numbers = [whole_number(word, "the activity", source, line) for word in words]
    if 0 in numbers:
        raise refusal(source, line, "activity 0 is unknown; activities count from 1")
    return [number - 1 for number in numbers]

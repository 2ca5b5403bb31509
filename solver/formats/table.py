"""A CSV file as people, spreadsheets and pandas save it: what all our tables share."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from solver.errors import InputError
from solver.formats.headings import Columns, Headings, key, located, position, remedy
from solver.formats.numbers import is_number
from solver.formats.text import refusal

Row = tuple[int, list[str]]  # its line, and its cells

_DELIMITERS = ",;\t|"
_HEADER_LINES = 100
_BLANK = re.compile(r"nan|<na>|#?n[/.]?a\.?|none|null|nil|[-–—−_/∅]+|\[\]|\(none\)", re.I)
_TOTAL = re.compile(r"(grand |sub-?)?totals?|sum(a|me|ma)?|razem|gesamt|average|mean|count", re.I)


@dataclass(frozen=True)
class Table:
    """A CSV table whose header has been found."""

    source: str
    line: int  # of the header
    delimiter: str
    headings: list[str]  # as written, without the empty ones at the end
    width: int  # the header's cells, with those
    columns: dict[str, int]  # where the known ones are
    body: str

    @property
    def others(self) -> list[int]:
        """The positions of the columns that are not among the known ones."""
        return [at for at in range(len(self.headings)) if at not in self.columns.values()]

    def rows(self) -> Iterator[Row]:
        """Each row's line and cells, with at least as many cells as there are headings.

        Empty rows, notes and repeated headers are left out.
        """
        # Space after a closing quote is harmless, and strict mode would refuse it.
        body = re.sub(rf'" +(?={re.escape(self.delimiter)}|$)', '"', self.body, flags=re.M)
        reader = csv.reader(
            io.StringIO(body), delimiter=self.delimiter, skipinitialspace=True, strict=True
        )
        try:
            for written in reader:
                cells = [_cleaned(cell) for cell in written]
                filled = _without_empty_end(cells)
                is_note = len(filled) == 1 and filled[0].startswith("#")
                if filled and filled != self.headings and not is_note:
                    padding = [""] * (len(self.headings) - len(cells))
                    yield self.line + reader.line_num, cells + padding
        except csv.Error as error:
            line = self.line + reader.line_num
            raise refusal(self.source, line, f"{error}; check the quotes") from None

    def cell(self, cells: list[str], column: str) -> str:
        """A row's cell in a known column, or "" if the table lacks that column."""
        return cells[self.columns[column]] if column in self.columns else ""


def find(
    text: str, source: str, required: Headings, optional: Headings, given: Columns | None
) -> Table:
    """The table under the first line that has every required heading.

    `given` is None for a kind of table whose headings the user cannot name.
    """
    nearest: tuple[int, int, list[str], dict[str, int]] = (0, 1, [], {})
    for number, delimiter, cells, body in _candidates(text):
        headings = _without_empty_end(cells)
        columns = located(headings, required, optional, given or {})
        if required.keys() <= columns.keys():
            _check_single(headings, columns, given, source, number)
            return Table(source, number, delimiter, headings, len(cells), columns, "\n".join(body))
        if (len(columns), len(headings)) > (nearest[0], len(nearest[2])):
            nearest = len(columns), number, headings, columns
    _, number, headings, columns = nearest
    if not columns and any(map(is_number, headings)):
        cause = f"there is no header row; put one above the data, as in {','.join(required)}"
        raise refusal(source, None, cause)
    missing = [name for name in required if name not in columns]
    cause = f"{_found(headings)}, and {', '.join(map(repr, missing))} must be among them"
    raise refusal(source, number, f"{cause}; say which is meant with {remedy(*missing)}")


def _check_single(
    headings: list[str], columns: dict[str, int], given: Columns | None, source: str, line: int
) -> None:
    """Refuses a header in which two headings could be the same column."""
    keys = [key(heading) for heading in headings]
    for name, at in columns.items():
        is_named = name in (given or {}) and headings.count(headings[at]) == 1
        if keys.count(keys[at]) > 1 and not is_named:
            choice = "" if given is None else f", or choose with {remedy(name)}"
            cause = f"{headings[at]!r} appears twice; remove one{choice}"
            raise refusal(source, line, cause)


def _found(headings: list[str]) -> str:
    return f"the headings found are {', '.join(repr(heading[:40]) for heading in headings[:20])}"


def has_header(text: str, required: Headings, given: Columns | None = None) -> bool:
    return any(
        len(located(cells, required, {}, given or {})) == len(required)
        for _, _, cells, _ in _candidates(text)
    )


def has_heading(text: str, heading: str) -> bool:
    return any(position(cells, heading) is not None for _, _, cells, _ in _candidates(text))


def no_such_heading(text: str, source: str, name: str, heading: str) -> InputError:
    """The error for a heading that the user named, and that the file lacks."""
    line, _, cells, _ = max(_candidates(text), key=lambda found: sum(map(bool, found[2])))
    cause = f"no one column is headed {heading!r}, which was given for {name!r}"
    return refusal(source, line, f"{cause}; {_found(cells)}")


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or has one of the usual ways to write "nothing"."""
    return not cell or bool(_BLANK.fullmatch(cell))


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(name.rstrip(": ")))


def unbracketed(cell: str) -> str:
    """A list without the brackets and wrappers that it gets when pandas saves it."""
    cell = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", cell)
    match = re.fullmatch(r"(?:array\()?\[(.*)\]\)?|\((.*)\)|\{(.*)\}", cell, re.S)
    return "".join(match.groups("")) if match else cell


def _candidates(text: str) -> Iterator[tuple[int, str, list[str], Iterator[str]]]:
    """Each line that may be the header, split in each way, with the lines below it."""
    lines = _unwrapped(text.split("\n"))
    for number, line in enumerate(lines[:_HEADER_LINES], start=1):
        for delimiter in _DELIMITERS:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error:
                continue
            headings = [_cleaned(cell).strip("\"'") for cell in cells]
            yield number, delimiter, headings, itertools.islice(lines, number, None)


def _unwrapped(lines: list[str]) -> list[str]:
    """Unwraps lines that were each saved as one cell, by a spreadsheet with another delimiter."""
    first = next((line for line in lines if line.strip()), "")
    if "," in first and re.fullmatch(r"[^;]+;+", first):
        lines = [line.rstrip(";") for line in lines]
    wrapped = re.compile(r'"((?:[^"]|"")*[,;\t](?:[^"]|"")*)"')
    return [m[1].replace('""', '"') if (m := wrapped.fullmatch(line)) else line for line in lines]


def _cleaned(cell: str) -> str:
    """A cell without invisible characters, or the marks by which it was kept as text."""
    cell = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\ufeff]", "", cell)).strip()
    return re.sub(r"""^="(.*)"$|^'(?=[0-9=+@-][^']*$)""", r"\1", cell)


def _without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]

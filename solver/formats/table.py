"""A CSV file as people, spreadsheets and pandas save it: what all our tables share."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from solver.formats.text import refusal

Headings = Mapping[str, Collection[str]]  # for each column, the other words for it

DEADLINE = ("deadlines", "due", "duedate", "dueday", "duetime", "dueby", "termin")
_DELIMITERS = ",;\t|"
_HEADER_LINES = 100
_BLANKS = ("nan", "NaN", "NA", "<NA>", "N/A", "n/a", "None", "null", "NULL", "-", "–", "[]")
_TOTAL = re.compile(r"(grand |sub-?)?totals?|sum(a|me|ma)?|razem|gesamt|average|mean|count", re.I)


@dataclass(frozen=True)
class Table:
    """A CSV table whose header has been found."""

    source: str
    line: int  # of the header
    delimiter: str
    headings: list[str]  # as written, without the empty ones at the end
    columns: dict[str, int]  # where the known ones are
    body: str

    @property
    def others(self) -> list[int]:
        """The positions of the columns that are not among the known ones."""
        return [at for at in range(len(self.headings)) if at not in self.columns.values()]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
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
                cells = _without_empty_end([_cleaned(cell) for cell in written])
                is_note = len(cells) == 1 and cells[0].startswith("#")
                if cells and cells != self.headings and not is_note:
                    yield (
                        self.line + reader.line_num,
                        cells + [""] * (len(self.headings) - len(cells)),
                    )
        except csv.Error as error:
            line = self.line + reader.line_num
            raise refusal(self.source, line, f"{error}; check the quotes") from None

    def cell(self, cells: list[str], column: str) -> str:
        """A row's cell in a known column, or "" if the table lacks that column."""
        return cells[self.columns[column]] if column in self.columns else ""


def find(text: str, source: str, required: Headings, optional: Headings | None = None) -> Table:
    """The table under the first line that has every required heading."""
    nearest: tuple[int, int, list[str], dict[str, int]] = (0, 1, [], {})
    for number, delimiter, headings, body in _candidates(text):
        columns = _located(headings, {**required, **(optional or {})})
        if required.keys() <= columns.keys():
            keys = [key(heading) for heading in headings]
            for at in columns.values():
                if keys.count(keys[at]) > 1:
                    raise refusal(source, number, f"{headings[at]!r} appears twice; remove one")
            return Table(source, number, delimiter, headings, columns, "\n".join(body))
        if (len(columns), len(headings)) > (nearest[0], len(nearest[2])):
            nearest = len(columns), number, headings, columns
    _, number, headings, columns = nearest
    found = ", ".join(repr(heading[:30]) for heading in headings[:12])
    missing = ", ".join(repr(name) for name in required if name not in columns)
    cause = f"the headings found are {found}, and {missing} must be among them"
    raise refusal(source, number, f"{cause}; begin with {','.join(required)}")


def has_header(text: str, required: Headings) -> bool:
    return any(len(_located(row, required)) == len(required) for _, _, row, _ in _candidates(text))


def key(heading: str) -> str:
    """A heading without what does not matter, so that `Due date (days)` equals `due_date`."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", heading.casefold())


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or has one of the usual ways to write "nothing"."""
    return not cell or cell in _BLANKS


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
            headings = _without_empty_end([_cleaned(cell).strip("\"'") for cell in cells])
            yield number, delimiter, headings, itertools.islice(lines, number, None)


def _unwrapped(lines: list[str]) -> list[str]:
    """Unwraps lines that were each saved as one cell, by a spreadsheet with another delimiter."""
    first = next((line for line in lines if line.strip()), "")
    if "," in first and re.fullmatch(r"[^;]+;+", first):
        lines = [line.rstrip(";") for line in lines]
    wrapped = re.compile(r'"((?:[^"]|"")*[,;\t](?:[^"]|"")*)"')
    return [m[1].replace('""', '"') if (m := wrapped.fullmatch(line)) else line for line in lines]


def _located(headings: list[str], wanted: Headings) -> dict[str, int]:
    """Finds the position of each wanted column.

    Our own word for a column comes before the others, and a heading serves one column.
    """
    keys = [key(heading) for heading in headings]
    columns = {name: keys.index(name) for name in wanted if name in keys}
    for name, words in wanted.items():
        for word in words:
            if name not in columns and word in keys and keys.index(word) not in columns.values():
                columns[name] = keys.index(word)
    return columns


def _cleaned(cell: str) -> str:
    """A cell without invisible characters, or the marks by which it was kept as text."""
    cell = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\ufeff]", "", cell)).strip()
    return re.sub(r"""^="(.*)"$|^'(?=[0-9=+@-][^']*$)""", r"\1", cell)


def _without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells

"""Finds the header and the rows of a table written by hand, by a spreadsheet or by pandas."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from solver.errors import InputError
from solver.formats.headings import (
    Columns,
    Headings,
    is_about_dates,
    key,
    located,
    position,
    remedy,
)
from solver.formats.numbers import is_number
from solver.formats.text import refusal

Row = tuple[int, list[str]]  # a row's line number and cells
Grid = list[list[str]]  # the cells of a worksheet, row by row
Tabular = str | Grid  # the text of a CSV file, or a worksheet

_DELIMITERS = ",;\t|"
_HEADER_LINES = 100  # Only this many lines at the top of a file are searched for the header.
# A header can span up to this many lines, because a heading can contain line breaks.
_HEADER_HEIGHT = 20
_BLANK = re.compile(r"nan|<na>|#?n[/.]?a\.?|none|null|nil|[-–—−_/∅]+|\[\]|\(none\)", re.I)
_TOTAL = re.compile(
    r"(grand |project |sub-?)?totals?( project)?( (duration|time|hours|days|weeks))?( \(\w+\))?"
    r"|sum(a|me|ma)?|razem|gesamt|average|mean|count",
    re.I,
)


@dataclass(frozen=True)
class Table:
    """A file's contents as a table, with one chosen line as the header."""

    source: str
    line: int  # the number of the header's last line
    delimiter: str  # empty for a worksheet
    headings: list[str]  # as written, without the empty ones at the end
    width: int  # the number of the header's cells, the empty ones included
    lines: list[str] | Grid  # the whole file, including the header and the lines above the header
    columns: dict[str, int] = field(default_factory=dict)  # the position of each known column

    @property
    def others(self) -> list[int]:
        """The positions of the columns that were not recognised, and so are not in `columns`."""
        return [at for at in range(len(self.headings)) if at not in self.columns.values()]

    def rows(self) -> Iterator[Row]:
        """Yields each row's line number and cells. Short rows are padded with empty cells.

        Empty rows, comments and repeated headers are left out.
        """
        for line, written in self._written_rows(keep_indents=False):
            cells = [_cleaned(cell) for cell in written]
            filled = _without_empty_end(cells)
            is_comment = len(filled) == 1 and filled[0].startswith("#")
            if filled and filled != self.headings and not is_comment:
                yield line, cells + [""] * (len(self.headings) - len(cells))

    def cell(self, cells: list[str], column: str) -> str:
        """A row's cell in a known column, or "" if the table lacks that column."""
        return cells[self.columns[column]] if column in self.columns else ""

    def indents(self, column: str) -> dict[int, int]:
        """Maps each line number to the number of leading spaces in that line's `column` cell."""
        at, rows = self.columns[column], self._written_rows(keep_indents=True)
        written = {line: cells[at].expandtabs(4) for line, cells in rows if at < len(cells)}
        return {line: len(cell) - len(cell.lstrip()) for line, cell in written.items()}

    def _written_rows(self, keep_indents: bool) -> Iterator[Row]:
        """The rows below the header, before their cells are cleaned."""
        if not self.delimiter:
            yield from enumerate(map(list, self.lines[self.line :]), start=self.line + 1)
            return
        body, delimiter = "\n".join(map(str, self.lines[self.line :])), re.escape(self.delimiter)
        # Spaces after a closing quote are harmless, but a strict `csv.reader` would refuse them.
        body = re.sub(rf'" +(?={delimiter}|$)', '"', body, flags=re.M)
        # When spaces are kept, `csv.reader` does not recognise an opening quote that follows a
        # space. So the spaces are moved inside the quotes.
        if keep_indents:
            body = re.sub(rf'(^|{delimiter})( +)"(?=[^{delimiter}\n])', r'\1"\2', body, flags=re.M)
        reader = csv.reader(
            io.StringIO(body),
            delimiter=self.delimiter,
            skipinitialspace=not keep_indents,
            strict=not keep_indents,
        )
        try:
            for cells in reader:
                yield self.line + reader.line_num, cells
        except csv.Error as error:
            line = self.line + reader.line_num
            raise refusal(self.source, line, f"{error}; check the quotes") from None


def find(
    content: Tabular, source: str, required: Headings, optional: Headings, given: Columns | None
) -> Table:
    """Finds the first line that has every required heading, and returns the table below it.

    `given` holds the user's own headings. It is None if the user cannot specify headings for this
    kind of table.
    """
    nearest = Table(source, 1, "", [], 0, [])
    for table in _candidates(content, source):
        table = replace(table, columns=located(table.headings, required, optional, given or {}))
        if required.keys() <= table.columns.keys():
            _refuse_repeated_heading(table, given)
            return table
        nearest = max(nearest, table, key=lambda one: (len(one.columns), len(one.headings)))
    raise _no_header(nearest, required)


def _no_header(nearest: Table, required: Headings) -> InputError:
    """The error for a file with no complete header. `nearest` is the best candidate header."""
    if not nearest.columns and any(map(is_number, nearest.headings)):
        cause = f"there is no header row; put one above the data, as in {','.join(required)}"
        return refusal(nearest.source, None, cause)
    missing = [name for name in required if name not in nearest.columns]
    spare = [nearest.headings[at] for at in nearest.others if nearest.headings[at]]
    dates = [heading for heading in spare if is_about_dates(heading)]
    cause = _listed(nearest.headings)
    if missing == ["duration"] and len(dates) > 1:
        cause += (
            ", but dates alone are not enough, as the working days are unknown; "
            "add a column 'duration' with each task's working time"
        )
        if len(spare) > len(dates):
            cause += f", or if there is one, name it with {remedy('duration')}"
    else:
        cause += f", and {', '.join(map(repr, missing))} must be among them; "
        can_be_named = len(spare) >= len(missing)
        cause += f"say which is meant with {remedy(*missing)}" if can_be_named else "add a column"
    return refusal(nearest.source, nearest.line, cause)


def _refuse_repeated_heading(table: Table, given: Columns | None) -> None:
    """Refuses a header in which two headings match the same expected column."""
    keys = [key(heading) for heading in table.headings]
    for name, at in table.columns.items():
        heading = table.headings[at]
        can_be_named = given is not None and table.headings.count(heading) == 1
        if keys.count(keys[at]) > 1 and not (can_be_named and name in (given or {})):
            choice = f", or choose with {remedy(name)}" if can_be_named else ""
            cause = f"{heading!r} appears twice; remove one{choice}"
            raise refusal(table.source, table.line, cause)


def _listed(headings: list[str]) -> str:
    return f"the headings found are {', '.join(repr(heading[:40]) for heading in headings[:20])}"


def has_header(content: Tabular, required: Headings, given: Columns | None = None) -> bool:
    """Whether some line near the top has every required heading."""
    return any(
        len(located(table.headings, required, {}, given or {})) == len(required)
        for table in _candidates(content)
    )


def has_heading(content: Tabular, heading: str) -> bool:
    """Whether some line near the top has `heading`, which the user specified."""
    return any(position(table.headings, heading) is not None for table in _candidates(content))


def no_such_heading(content: Tabular, source: str, name: str, heading: str) -> InputError:
    """The error to raise if the file lacks `heading`, the user's heading for the column `name`."""
    widest = max(_candidates(content), key=lambda table: sum(map(bool, table.headings)))
    cause = f"no one column is headed {heading!r}, which was given for {name!r}"
    return refusal(source, widest.line, f"{cause}; {_listed(widest.headings)}")


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or has one of the usual ways to write "nothing"."""
    return not cell or bool(_BLANK.fullmatch(cell))


def filled_cells(rows: list[Row], at: int) -> list[str]:
    """The non-blank cells of the column at position `at`."""
    return [cells[at] for _, cells in rows if not is_blank(cells[at])]


def is_total(name: str) -> bool:
    """Whether a row's name, such as "Total", marks the row as the sum of the other rows."""
    return bool(_TOTAL.fullmatch(name.rstrip(": ")))


def unbracketed(cell: str) -> str:
    """Strips the brackets and wrappers, such as `np.int64(...)`, from a list saved by pandas."""
    cell = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", cell)
    match = re.fullmatch(r"(?:array\()?\[(.*)\]\)?|\((.*)\)|\{(.*)\}", cell, re.S)
    return "".join(match.groups("")) if match else cell


def _candidates(content: Tabular, source: str = "") -> Iterator[Table]:
    """Yields a `Table` for each combination of a possible header line and a delimiter."""
    if not isinstance(content, str):
        for line, cells in enumerate(content[:_HEADER_LINES], start=1):
            yield Table(source, line, "", _as_headings(cells), len(cells), content)
        return
    lines = _unwrapped(content.split("\n"))
    for above, delimiter in itertools.product(range(min(len(lines), _HEADER_LINES)), _DELIMITERS):
        with suppress(csv.Error):
            cells, height = _first_row(lines[above : above + _HEADER_HEIGHT], delimiter)
            yield Table(source, above + height, delimiter, _as_headings(cells), len(cells), lines)


def _first_row(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """Parses the first CSV row in `lines`. Returns its cells and the number of lines it spans."""
    whole = (f"{line}\n" for line in lines)
    reader = csv.reader(whole, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return next(reader, []), reader.line_num
    # After a quoting error, only the first line is parsed. Otherwise an unclosed quote would pull
    # the following rows into one cell.
    except csv.Error:
        return next(csv.reader(lines[:1], delimiter=delimiter, skipinitialspace=True), []), 1


def _as_headings(cells: Iterable[str]) -> list[str]:
    return _without_empty_end([_cleaned(cell).strip("\"'").replace("\n", " ") for cell in cells])


def _unwrapped(lines: list[str]) -> list[str]:
    """Removes the quotes from lines that were each saved as a single cell.

    A spreadsheet saves such lines if it opened the CSV file with the wrong delimiter.
    """
    first = next((line for line in lines if line.strip()), "")
    if "," in first and re.fullmatch(r"[^;]+;+", first):
        lines = [line.rstrip(";") for line in lines]
    wrapped = re.compile(r'"((?:[^"]|"")*[,;\t](?:[^"]|"")*)"')
    return [m[1].replace('""', '"') if (m := wrapped.fullmatch(line)) else line for line in lines]


def _cleaned(cell: str) -> str:
    """Strips a cell of invisible characters and of a spreadsheet's text marker (`'` or `="…"`)."""
    cell = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\ufeff]", "", cell)).strip()
    return re.sub(r"""^="(.*)"$|^'(?=[0-9=+@-][^']*$)""", r"\1", cell)


def _without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]

"""Reads a table's times: their units, as in `5 days`, and their fractions, as in `1.5`.

All times of a project must be in one unit, so weeks are never converted to days.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from solver.errors import InputError
from solver.formats.headings import key
from solver.formats.numbers import fraction, is_number, may_have_thousands, whole_number
from solver.formats.table import Row, Table, filled_cells
from solver.formats.text import refusal

# No `time_unit` with more decimals is offered. Such times are rounded thirds or the like.
_OFFERED_DECIMALS = 4
# The question mark is how planning tools mark an estimate.
_TIME = re.compile(r"(.*[0-9])\s*([^\W\d_]*)\.?\s*\??")
_SPELLINGS = {
    "minutes": "m|mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|dys?|days?",
    "weeks": "w|wks?|weeks?",
    "months": "mos?|mons?|months?",
    "years": "y|yrs?|years?",
}
_UNIT_CELL = re.compile(r"((work|working|business) )?[a-z]+(\(s\)|\.)?", re.I)
_UNIT_HEADING = re.compile(r"(time|duration)?(units?(of(time|measure))?|uom)")


def _full_name(word: str) -> str | None:
    """The full name of a unit, such as "weeks" for "wk", or None if the word is no known unit."""
    names = (unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word, re.I))
    return next(names, None)


def of_label(label: str) -> str | None:
    """The unit that a label such as `Duration (weeks)` or `working day(s)` ends with, or None."""
    return _full_name(["", *re.findall(r"[^\W_]+", label.replace("(s)", ""))][-1])


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit of time and nothing else."""
    return bool(_UNIT_CELL.fullmatch(cell) and of_label(cell))


def unit_column(table: Table, rows: list[Row], column: str) -> int | None:
    """The position of the column that gives the unit of each "duration" or "deadline", if any."""
    with_units = [at for at in table.others if _holds_units(table, rows, at)]
    if column in table.columns and table.columns[column] + 1 in with_units:
        return table.columns[column] + 1
    # Further away, the heading must say so, and the column must not follow another quantity.
    quantities = [*table.others, table.columns.get("deadline")]
    for at in with_units if column == "duration" else ():
        follows_numbers = at - 1 in quantities and any(map(is_number, filled_cells(rows, at - 1)))
        if _UNIT_HEADING.fullmatch(key(table.headings[at])) and not follows_numbers:
            return at
    return None


def _holds_units(table: Table, rows: list[Row], at: int) -> bool:
    """Whether a column holds only units of time.

    Single letters need a heading such as `Unit`, since "Y" may mean yes. Even there, a column with
    nothing but "m" more likely means metres.
    """
    cells, heading = set(filled_cells(rows, at)), key(table.headings[at])
    if not cells or cells == {"m"} or not all(map(is_unit, cells)):
        return False
    return max(map(len, cells)) > 1 or not heading or bool(_UNIT_HEADING.fullmatch(heading))


def _split(cell: str) -> tuple[str, str]:
    """A time's number and the word after it, both as they are written."""
    match = _TIME.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def number_in(cell: str) -> Fraction | None:
    """The number in a cell such as `1.5 days`, or None if the cell has no valid one."""
    digits, _ = _split(cell)
    try:
        return fraction(digits) or Fraction(whole_number(digits, "", "", 0))
    except InputError:
        return None


@dataclass(frozen=True)
class Scale:
    """Turns the times of one file into whole numbers of the user's `time_unit`."""

    source: str
    time_unit: float | None
    cells: Iterable[str]  # all of the file's times, from which a refusal works out a fitting unit

    def count(self, word: str, what: str, line: int) -> int:
        """How many time units a number is. `what` names the number in an error."""
        count = (fraction(word) or whole_number(word, what, self.source, line)) / self._unit
        if count.denominator == 1:
            return int(count)
        cause = f"is no multiple of the time unit {self.time_unit}"
        cause = cause if self.time_unit else "is fractional"
        if may_have_thousands(word):
            cause += ", or has a thousands separator, which you must remove"
        raise refusal(self.source, line, f"{what} {word!r} {cause}; {self._advice()}")

    def place(self, line: int) -> str:
        """How a warning that quotes counted times begins: with the line, and with their unit."""
        unit = f", in time units of {self.time_unit}" if self.time_unit else ""
        return f"{self.source}, line {line}{unit}"

    @property
    def _unit(self) -> Fraction:
        return Fraction(str(self.time_unit or 1))

    def _advice(self) -> str:
        """Offers the largest unit that divides both the present unit and all the times."""
        per_one = 10**_OFFERED_DECIMALS
        times = [time * per_one for time in (self._unit, *map(number_in, self.cells)) if time]
        if any(time.denominator > 1 for time in times):
            return (
                "round the times, for example to two decimals, and give --time-unit 0.01 "
                "(in an experiment or in Python, `time_unit`)"
            )
        unit = f"{math.gcd(*map(int, times)) / per_one:.15g}"
        return (
            f"to count in units of {unit}, give --time-unit {unit} "
            "(in an experiment or in Python, `time_unit`)"
        )


class Times:
    """Reads a table's durations and deadlines, and refuses them if they mix two units.

    A cell's `label` may give its unit: that is its row's cell in a column of units, or its heading.
    """

    def __init__(self, scale: Scale) -> None:
        self.scale, self._source = scale, scale.source
        self._first: tuple[str, str] | None = None  # the first unit seen, and the cell that had it
        self._has_bare_duration = False
        self._has_unit_in_cell = False

    def duration(self, cell: str, label: str, what: str, line: int) -> int:
        """Reads a duration. Unless the label gives the unit, all cells must give it, or none."""
        number, unit = self._read(cell, label, what, line)
        if number:
            self._has_bare_duration |= not unit and not of_label(label)
            self._has_unit_in_cell |= bool(unit)
        if self._has_bare_duration and self._has_unit_in_cell:
            cause = "some durations have a unit and some have none; give all in one unit"
            raise refusal(self._source, line, f"{what} is {cell!r}, but {cause}")
        return number

    def deadline(self, cell: str, label: str, what: str, line: int) -> int:
        """Reads a deadline, once all durations are read. A bare number is in their unit."""
        number, unit = self._read(cell, label, what, line)
        if unit and self._has_bare_duration:
            cause = "the durations have no unit; give both the same one, or none"
            raise refusal(self._source, line, f"{what} is {cell!r}, but {cause}")
        return number

    def _read(self, cell: str, label: str, what: str, line: int) -> tuple[int, str]:
        """A cell's number, and the unit that the cell itself gives."""
        digits, word = _split(cell)
        number = self.scale.count(digits, what, line)
        written = word and (_full_name(word) or word.casefold().removesuffix("s") + "s")
        if number and (unit := written or of_label(label)):
            self._first = self._first or (unit, f"{cell!r} on line {line}")
            if unit != self._first[0]:
                cause = f"is in {unit}, but {self._first[1]} is in {self._first[0]}"
                raise refusal(self._source, line, f"{what} {cell!r} {cause}; give all in one unit")
        return number, written

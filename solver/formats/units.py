"""Reads durations and deadlines ("times"), which can have a unit (`5 days`) or decimals (`1.5`).

Units are never converted, for example from weeks to days. All times of a project must be in the
same unit.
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

# An error message suggests a `time_unit` with at most this many decimals. Times with more decimals
# are usually rounded fractions, such as 0.33333.
_OFFERED_DECIMALS = 4
# A duration can end in "?", which planning tools add to an estimated value.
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
    """The time unit at the end of a label like `Duration (weeks)` or `working day(s)`, or None."""
    return _full_name(["", *re.findall(r"[^\W_]+", label.replace("(s)", ""))][-1])


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit of time and nothing else."""
    return bool(_UNIT_CELL.fullmatch(cell) and of_label(cell))


def unit_column(table: Table, rows: list[Row], column: str) -> int | None:
    """Finds the column that gives the units for `column` ("duration" or "deadline"), or None."""
    with_units = [at for at in table.others if _holds_units(table, rows, at)]
    if column in table.columns and table.columns[column] + 1 in with_units:
        return table.columns[column] + 1
    # A column of units that is not right after the durations needs a heading such as `Unit`. It
    # also must not follow another column of numbers, because the units might belong to those
    # numbers.
    quantities = [*table.others, table.columns.get("deadline")]
    for at in with_units if column == "duration" else ():
        follows_numbers = at - 1 in quantities and any(map(is_number, filled_cells(rows, at - 1)))
        if _UNIT_HEADING.fullmatch(key(table.headings[at])) and not follows_numbers:
            return at
    return None


def _holds_units(table: Table, rows: list[Row], at: int) -> bool:
    """Whether a column holds only units of time.

    A column of single letters counts only under a heading such as `Unit`, or under no heading,
    because "Y" might mean yes. A column with nothing but "m" never counts, because "m" probably
    means metres.
    """
    cells, heading = set(filled_cells(rows, at)), key(table.headings[at])
    if not cells or cells == {"m"} or not all(map(is_unit, cells)):
        return False
    return max(map(len, cells)) > 1 or not heading or bool(_UNIT_HEADING.fullmatch(heading))


def _split(cell: str) -> tuple[str, str]:
    """Splits a cell such as `5 days` into its number and the following word, both as text."""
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
    """Converts one file's durations and deadlines to whole numbers of the user's `time_unit`."""

    source: str
    time_unit: float | None
    cells: Iterable[str]  # all durations and deadlines, used to suggest a time unit in errors

    def count(self, word: str, what: str, line: int) -> int:
        """Converts the number in `word` to whole time units. `what` describes it in errors."""
        count = (fraction(word) or whole_number(word, what, self.source, line)) / self._unit
        if count.denominator == 1:
            return int(count)
        cause = f"is no multiple of the time unit {self.time_unit}"
        cause = cause if self.time_unit else "is fractional"
        if may_have_thousands(word):
            cause += ", or has a thousands separator, which you must remove"
        raise refusal(self.source, line, f"{what} {word!r} {cause}; {self._advice()}")

    def place(self, line: int) -> str:
        """The prefix for a message about a converted value: file, line and any time unit."""
        unit = f", in time units of {self.time_unit}" if self.time_unit else ""
        return f"{self.source}, line {line}{unit}"

    @property
    def _unit(self) -> Fraction:
        return Fraction(str(self.time_unit or 1))

    def _advice(self) -> str:
        """Suggests the largest unit that divides the current unit and every value in `cells`."""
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
    """Reads a table's durations and deadlines, and refuses a table that mixes units.

    The methods take a `label`, which might name the cell's unit. The label is the row's cell in a
    column of units, or else the heading of the time's column.
    """

    def __init__(self, scale: Scale) -> None:
        self.scale, self._source = scale, scale.source
        self._first: tuple[str, str] | None = None  # the first unit seen, and its cell for messages
        self._has_bare_duration = False
        self._has_unit_in_cell = False

    def duration(self, cell: str, label: str, what: str, line: int) -> int:
        """Reads a duration.

        A table cannot mix nonzero durations with a unit (`5 days`) and without a unit (`5`). The
        mix is allowed only if `label` states the missing unit.
        """
        number, unit = self._read(cell, label, what, line)
        if number:
            self._has_bare_duration |= not unit and not of_label(label)
            self._has_unit_in_cell |= bool(unit)
        if self._has_bare_duration and self._has_unit_in_cell:
            cause = "some durations have a unit and some have none; give all in one unit"
            raise refusal(self._source, line, f"{what} is {cell!r}, but {cause}")
        return number

    def deadline(self, cell: str, label: str, what: str, line: int) -> int:
        """Reads a deadline. Call this method only after all durations have been read.

        A deadline without a unit is taken to be in the unit of the durations.
        """
        number, unit = self._read(cell, label, what, line)
        if unit and self._has_bare_duration:
            cause = "the durations have no unit; give both the same one, or none"
            raise refusal(self._source, line, f"{what} is {cell!r}, but {cause}")
        return number

    def _read(self, cell: str, label: str, what: str, line: int) -> tuple[int, str]:
        """Returns a cell's number, and the unit written in the cell ("" if there is none)."""
        digits, word = _split(cell)
        number = self.scale.count(digits, what, line)
        written = word and (_full_name(word) or word.casefold().removesuffix("s") + "s")
        if number and (unit := written or of_label(label)):
            self._first = self._first or (unit, f"{cell!r} on line {line}")
            if unit != self._first[0]:
                cause = f"is in {unit}, but {self._first[1]} is in {self._first[0]}"
                raise refusal(self._source, line, f"{what} {cell!r} {cause}; give all in one unit")
        return number, written

"""Reads a table's times: their units, as in `5 days`, and their fractions, as in `1.5`.

All times of a project must be in one unit, so weeks are never converted to days.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from solver.errors import InputError
from solver.formats.numbers import fraction, may_have_thousands, whole_number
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


def _full_name(word: str) -> str | None:
    """The full name of a unit, such as "weeks" for "wk", or None if the word is no known unit."""
    names = (unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word, re.I))
    return next(names, None)


def of_heading(heading: str) -> str | None:
    """The unit that a heading such as `Duration (weeks)` ends with, or None."""
    return _full_name(["", *re.findall(r"[^\W_]+", heading)][-1])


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
    """Reads a table's durations and deadlines, and refuses them if they mix two units."""

    def __init__(self, scale: Scale) -> None:
        self.scale, self._source = scale, scale.source
        self._first: tuple[str, str] | None = None  # the first unit seen, and the cell that had it
        self._has_bare_duration = False
        self._has_unit_in_cell = False

    def duration(self, cell: str, heading: str, what: str, line: int) -> int:
        """Reads a duration. Unless the heading gives the unit, all cells must give it, or none."""
        number, unit = self._read(cell, heading, what, line)
        if number:
            self._has_bare_duration |= not unit and not of_heading(heading)
            self._has_unit_in_cell |= bool(unit)
        if self._has_bare_duration and self._has_unit_in_cell:
            cause = "some durations have a unit and some have none; give all in one unit"
            raise refusal(self._source, line, f"{what} is {cell!r}, but {cause}")
        return number

    def deadline(self, cell: str, heading: str, what: str, line: int) -> int:
        """Reads a deadline, once all durations are read. A bare number is in their unit."""
        number, unit = self._read(cell, heading, what, line)
        if unit and self._has_bare_duration:
            cause = "the durations have no unit; give both the same one, or none"
            raise refusal(self._source, line, f"{what} is {cell!r}, but {cause}")
        return number

    def _read(self, cell: str, heading: str, what: str, line: int) -> tuple[int, str]:
        """A cell's number, and the unit that the cell itself gives."""
        digits, word = _split(cell)
        number = self.scale.count(digits, what, line)
        written = word and (_full_name(word) or word.casefold().removesuffix("s") + "s")
        if number and (unit := written or of_heading(heading)):
            self._first = self._first or (unit, f"{cell!r} on line {line}")
            if unit != self._first[0]:
                cause = f"is in {unit}, but {self._first[1]} is in {self._first[0]}"
                raise refusal(self._source, line, f"{what} {cell!r} {cause}; give all in one unit")
        return number, written

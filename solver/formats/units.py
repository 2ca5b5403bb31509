"""Times with a unit, such as `5 days`. A project has one unit, so none is ever converted."""

import re

from solver.formats.numbers import whole_number
from solver.formats.text import refusal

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


def _known(word: str) -> str | None:
    """The full name of a unit that we know in several spellings, or None."""
    found = (unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word, re.I))
    return next(found, None)


def of_heading(heading: str) -> str | None:
    """The unit that a heading such as `Duration (weeks)` ends with, or None."""
    return _known(["", *re.findall(r"[^\W_]+", heading)][-1])


class Times:
    """Reads a table's durations and deadlines, and refuses two units among them."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._first: tuple[str, str] | None = None  # the unit, and where it was seen
        self._has_bare_duration = False
        self._has_unit_in_cell = False

    def duration(self, cell: str, heading: str, what: str, line: int) -> int:
        """Reads a duration. Either all have a unit, or none, unless their heading gives it."""
        number, unit = self._read(cell, heading, what, line)
        if number:
            self._has_bare_duration |= not unit and not of_heading(heading)
            self._has_unit_in_cell |= bool(unit)
        if self._has_bare_duration and self._has_unit_in_cell:
            cause = "some durations have a unit and some have none; give all in one unit"
            raise refusal(self._source, line, f"{what} is {cell!r}, but {cause}")
        return number

    def deadline(self, cell: str, heading: str, what: str, line: int) -> int:
        """Reads a deadline, after the durations. Without a unit, it is in theirs."""
        number, unit = self._read(cell, heading, what, line)
        if unit and self._has_bare_duration:
            cause = "the durations have no unit; give both the same one, or none"
            raise refusal(self._source, line, f"{what} is {cell!r}, but {cause}")
        return number

    def _read(self, cell: str, heading: str, what: str, line: int) -> tuple[int, str]:
        """A cell's number, and the unit that the cell itself gives."""
        match = _TIME.fullmatch(cell)
        digits, word = match.groups() if match else (cell, "")
        number = whole_number(digits, what, self._source, line)
        written = word and (_known(word) or word.casefold().removesuffix("s") + "s")
        if number and (unit := written or of_heading(heading)):
            self._first = self._first or (unit, f"{cell!r} on line {line}")
            if unit != self._first[0]:
                cause = f"is in {unit}, but {self._first[1]} is in {self._first[0]}"
                raise refusal(self._source, line, f"{what} {cell!r} {cause}; give all in one unit")
        return number, written

"""The one place where words become numbers."""

import re

from solver.formats.text import refusal

_WHOLE = re.compile(r"\+?([0-9]+)(?:[.,](0*))?")
_SCIENTIFIC = re.compile(r"\+?([0-9])(?:[.,]([0-9]{1,30}))?([eE])(\+?)([0-9]{1,2})")
_FRACTION = re.compile(r"[+-]?[0-9]*[.,][0-9]+([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,'\s][0-9]{3})+")
_DATE = re.compile(r"[0-9]+[-/.][0-9]+[-/.][0-9]+.*|[0-9]+[-/.][^\W\d]{3,}.*|[^\W\d]{3}[-/][0-9]+")
_LONGEST_NUMBER = 18
_DIGITS_OF_PRINTF = 6
_SHOWN = 40


def is_number(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern in (_WHOLE, _SCIENTIFIC, _FRACTION))


def whole_number(word: str, what: str, source: str, line: int) -> int:
    """Reads `40`, `40.0`, `40,0` and `4.0E+01` alike."""
    if word.isascii() and word.isdigit() and len(word) <= _LONGEST_NUMBER:
        return int(word)
    found = _read(word)
    if isinstance(found, str):
        raise refusal(source, line, f"{what} {word[:_SHOWN]!r} {found}")
    return found


def _read(word: str) -> int | str:
    """The number, or what is wrong with it."""
    if match := _WHOLE.fullmatch(word):
        if len(match[1]) > _LONGEST_NUMBER:
            return "is too large"
        if match[2] == "000" and len(match[1]) <= 3 and match[1][0] != "0":
            return f"could mean {match[1]} or {match[1]}000; write it with digits alone"
        return int(match[1])
    if match := _SCIENTIFIC.fullmatch(word):
        digits, length = match[1] + (match[2] or ""), 1 + int(match[5])
        # A spreadsheet writes "E+", and rounds to what it shows. Programs keep six digits or more.
        rounds = match[3] + match[4] == "E+" or len(digits) >= _DIGITS_OF_PRINTF
        if len(digits) < length and rounds:
            return "may have lost its last digits in a spreadsheet; write it with digits alone"
        if not digits[length:].strip("0"):
            return int(digits[:length].ljust(length, "0"))
    if word.startswith("-") and is_number(word[1:]):
        return "is negative; it must be 0 or more"
    if _GROUPED.fullmatch(word):
        return "is fractional, or has a thousands separator; write a whole number in digits alone"
    if _FRACTION.fullmatch(word):
        return "is fractional; it must be a whole number, so round it or use a smaller unit"
    if _DATE.fullmatch(word):
        return "is a date; write a number, in a cell formatted as text if a spreadsheet changes it"
    return "is not a whole number; write it with digits alone"

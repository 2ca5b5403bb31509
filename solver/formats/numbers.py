"""Reads numbers as people and spreadsheets write them. Every reader uses these functions."""

import re
from fractions import Fraction

from solver.formats.text import refusal

_WHOLE = re.compile(r"\+?([0-9]+)(?:[.,](0*))?")
_SCIENTIFIC = re.compile(r"\+?([0-9])(?:[.,]([0-9]{1,30}))?([eE])(\+?)([0-9]{1,2})")
_FRACTION = re.compile(r"[+-]?[0-9]*[.,][0-9]+([eE][+-]?[0-9]+)?")
# The pattern limits the number of digits, because a huge number makes `Fraction` slow.
_DECIMAL = re.compile(r"\+?(?=[.,]?[0-9])[0-9]{0,18}([.,][0-9]{1,30})?([eE][+-]?[0-9]{1,2})?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,'\s][0-9]{3})+")
_DATE = re.compile(r"[0-9]+[-/.][0-9]+[-/.][0-9]+.*|[0-9]+[-/.][^\W\d]{3,}.*|[^\W\d]{3}[-/][0-9]+")
_CLOCK = re.compile(r"([0-9]+ days?, )?[0-9]+(:[0-9]{2}){1,2}")
_LONGEST_NUMBER = 18
_DIGITS_OF_PRINTF = 6
_SHOWN = 40  # An error message quotes at most this many characters of a word.


def is_number(word: str) -> bool:
    return any(pattern.fullmatch(word) for pattern in (_WHOLE, _SCIENTIFIC, _FRACTION))


def is_date(word: str) -> bool:
    return bool(_DATE.fullmatch(word))


def whole_number(word: str, what: str, source: str, line: int) -> int:
    """Reads a whole number, which can be written as `40`, `40.0`, `40,0` or `4.0E+01`."""
    if word.isascii() and word.isdigit() and len(word) <= _LONGEST_NUMBER:
        return int(word)
    number_or_fault = _read(word)
    if isinstance(number_or_fault, str):
        raise refusal(source, line, f"{what} {word[:_SHOWN]!r} {number_or_fault}")
    return number_or_fault


def fraction(word: str) -> Fraction | None:
    """Reads a positive number that is not whole, such as `1.5` or `0,25`. Otherwise returns None.

    `1.500` also gives None, because the trailing zeros suggest that the user meant 1500.
    """
    if not _DECIMAL.fullmatch(word) or (may_have_thousands(word) and word.endswith("0")):
        return None
    value = Fraction(word.replace(",", "."))
    return value if value.denominator > 1 else None


def may_have_thousands(word: str) -> bool:
    """Whether a word might be a number with a thousands separator, such as `1,125`."""
    return bool(_GROUPED.fullmatch(word))


def _read(word: str) -> int | str:
    """Returns the word's value, or a phrase for the error message, such as "is too large"."""
    if match := _WHOLE.fullmatch(word):
        if len(match[1]) > _LONGEST_NUMBER:
            return "is too large"
        if match[2] == "000" and len(match[1]) <= 3 and match[1][0] != "0":
            return f"could mean {match[1]} or {match[1]}000; write it with digits alone"
        return int(match[1])
    if match := _SCIENTIFIC.fullmatch(word):
        digits, length = match[1] + (match[2] or ""), 1 + int(match[5])
        # A spreadsheet writes "E+", and rounds the number to the digits that it displays. Other
        # programs keep at least six digits when they round. So a number without "E+" is exact if it
        # has fewer than six digits.
        rounds = match[3] + match[4] == "E+" or len(digits) >= _DIGITS_OF_PRINTF
        if len(digits) < length and rounds:
            return "may have lost its last digits in a spreadsheet; write it with digits alone"
        if not digits[length:].strip("0"):
            return int(digits[:length].ljust(length, "0"))
    if word.startswith("-") and is_number(word[1:]):
        return "is negative; it must be 0 or more"
    if _GROUPED.fullmatch(word):
        return (
            "is fractional, or has a thousands separator; write a whole number in digits alone, "
            "and a fraction without zeros at its end"
        )
    if _FRACTION.fullmatch(word) or fraction(word):
        return "is fractional; it must be a whole number, so round it or use a smaller unit"
    if is_date(word) or _CLOCK.fullmatch(word):
        kind = "a date" if is_date(word) else "in hours and minutes"
        return f"is {kind}; write a number, in a cell formatted as text if a spreadsheet changes it"
    return "is not a whole number; write it with digits alone"

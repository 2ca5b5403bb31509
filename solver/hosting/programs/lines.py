"""Splits a program's output into lines, as they would appear on a terminal."""

import re

_LONGEST_LINE = 2**20
# Progress lines end in a carriage return, or in the code that moves the cursor to the first column.
_LINE_END = re.compile(rb"\r*\n|\r+|\x1b\[[01]?G")
_UNSEEN = re.compile(
    rb"""
      \x1b \[ [0-?]* [ -/]* [@-~]               # a colour, or a move of the cursor
    | \x1b \] [^\x07\x1b]* (?: \x07 | \x1b\\ )  # the window's title
    | \x1b [ -/]* [0-~]                         # a short code, such as for the character set
    | \xef\xbb\xbf                              # the byte order mark
    """,
    re.VERBOSE,
)


class Lines:
    """Splits a stream into lines, even if a line arrives in several pieces."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._ended_in_return = False

    def add(self, data: bytes) -> list[bytes]:
        """Returns the lines that these bytes complete."""
        if self._ended_in_return:  # The two bytes of a Windows line end may arrive apart.
            data = data.removeprefix(b"\n")
        self._ended_in_return = data.endswith(b"\r")
        text = self._unfinished[:_LONGEST_LINE] + data
        # A plain split is much faster than the pattern, and a program may print a great many
        # schedules.
        if b"\r" not in text and b"\x1b" not in text:
            *lines, self._unfinished = text.split(b"\n")
        else:
            *lines, self._unfinished = _LINE_END.split(text)
        return list(map(_visible, lines))

    def rest(self) -> bytes:
        """What follows the last line end."""
        return _visible(self._unfinished)


def _visible(line: bytes) -> bytes:
    if b"\x1b" in line or not line.isascii():
        line = _UNSEEN.sub(b"", line)
    if b"\b" not in line:
        return line
    first, *later = line.split(b"\b")
    kept = bytearray(first)
    for piece in later:
        kept[-1:] = piece
    return bytes(kept)

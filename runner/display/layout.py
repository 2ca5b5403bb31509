"""Lays out text for a terminal. Widths count terminal cells; a wide character fills two cells."""

from collections.abc import Collection, Sequence
from itertools import zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from runner.display.escaping import printable

WIDTH = 100
_CONSOLE = Console()


def wrapped(text: str, width: int = WIDTH) -> list[str]:
    """Breaks a text into lines between words. Only a word that is wider than a line is split."""
    text = printable(text)
    if cell_len(text) <= width:
        return [text]
    return [line.plain.rstrip() for line in Text(text).wrap(_CONSOLE, width, overflow="fold")]


def aligned(
    rows: Sequence[Sequence[str]],
    left: Collection[int] = (0,),
    widths: Sequence[int] | None = None,
    gap: int = 2,
) -> list[str]:
    """Returns the lines of a table.

    The columns in `left` are aligned left, and the others right. By default, a column is as wide as
    its widest cell. If `widths` is given, a cell that is too wide wraps onto further lines.
    """
    if widths is None:
        columns = zip(*rows, strict=True)
        widths = [max(cell_len(printable(cell)) for cell in column) for column in columns]
    lines = []
    for row in rows:
        for pieces in zip_longest(*map(wrapped, row, widths), fillvalue=""):
            cells = []
            for column, (piece, width) in enumerate(zip(pieces, widths, strict=True)):
                padding = " " * (width - cell_len(piece))
                cells.append(piece + padding if column in left else padding + piece)
            lines.append((" " * gap).join(cells).rstrip())
    return lines

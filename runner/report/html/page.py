"""Renders a report's blocks as one web page that needs no other file."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import jinja2

from runner.display.escaping import printable_lines
from runner.report.content.blocks import Block, Column, Drawing, Heading, Table, unfolded
from runner.report.figures import FIGURE_FORMATS, style
from solver.support import helper

Keep = Callable[[str, bytes], None]
_MOST_ROWS = 2000
_PAGE_LETTERS = 120  # About this many characters of a table fit across the page.


def render(blocks: Sequence[Block], keep: Keep | None = None) -> str:
    """Returns the page.

    If `keep` is given, it is called with each figure's file name and content.
    """
    drawings = [block for block in unfolded(blocks) if isinstance(block, Drawing)]
    return _template().render(
        title=next((block.text for block in blocks if isinstance(block, Heading)), ""),
        blocks=blocks,
        pictures=_drawn(drawings, keep),
        most_rows=_MOST_ROWS,
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable_lines(value) if type(value) is str else value,
    )
    environment.filters["thousands"] = "{:,}".format
    environment.filters["parts"] = _parts
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("report.html")


def _parts(table: Table) -> list[Table]:
    """Splits a table with many sets into narrower tables, so that every set stays in view."""
    if not table.has_group_names:
        return [table]

    def letters(columns: Sequence[Column]) -> int:
        return sum(2 + max(map(len, column.texts)) for column in columns)

    room = max(_PAGE_LETTERS - letters(table.labels), _PAGE_LETTERS // 2)
    parts = table.parts(lambda group: letters(group.columns), room)
    return [replace(table, groups=groups) for groups in parts]


def _drawn(drawings: list[Drawing], keep: Keep | None) -> dict[str, str]:
    """Draws the figures, and passes each figure's files to `keep`.

    Returns each figure's SVG, encoded in base 64, by the figure's name.
    """
    # Saving a figure takes far longer than drawing it, so `shared_map` hands some of the saving to
    # a helper process.
    save = partial(style.saved_in_each, FIGURE_FORMATS if keep else ["svg"])
    with style.styled():
        saved = helper.shared_map(save, (drawing.draw() for drawing in drawings))
    pictures = {}
    for drawing, files in zip(drawings, saved, strict=True):
        pictures[drawing.name] = base64.b64encode(files["svg"]).decode()
        if keep:
            for form, data in files.items():
                keep(f"{drawing.name}.{form}", data)
    return pictures

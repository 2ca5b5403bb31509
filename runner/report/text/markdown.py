"""A report's blocks as Markdown."""

from collections.abc import Iterable

from runner.display.escaping import for_markdown, printable
from runner.report.content.blocks import Block, Cell, Drawing, Heading, Paragraph, Table, unfolded


def as_markdown(blocks: Iterable[Block]) -> str:
    passages: list[list[str]] = []
    for block in unfolded(blocks):
        match block:
            case Heading():
                passages.append([f"{'#' * block.level} {for_markdown(block.text)}"])
            case Paragraph(style="verbatim"):
                passages.append([f"    {printable(line)}" for line in block.text.splitlines()])
            case Paragraph(style="verdict"):
                # The text begins with a set's name. The word "Set" is put before the name, because
                # Markdown would read a leading name such as "1." as the start of a list item.
                passages.append([f"Set {for_markdown(block.whole_text)}"])
            case Paragraph():
                passages.append([for_markdown(block.whole_text)])
            case Drawing():
                passages.append([f"![{for_markdown(block.caption)}](figures/{block.name}.svg)"])
            case Table():
                passages += _table(block)
    return "\n".join("\n".join([*lines, ""]) for lines in passages if lines)


def _table(table: Table) -> list[list[str]]:
    """A table as lists of lines: its title, its rows, and the notes below it."""
    rows = [
        map(for_markdown, table.full_headings),
        ("---" if column.is_words else "---:" for column in table.columns),
        *(map(_cell, row) for row in table.rows),
    ]
    below = [table.remark, " ".join(table.caption), "; ".join(table.legend) + "."]
    return [
        [f"**{for_markdown(table.title)}**"] if table.title else [],
        [f"| {' | '.join(row)} |" for row in rows],
        [for_markdown(text) for text in below if text.strip(".")],
    ]


def _cell(cell: Cell) -> str:
    return f"**{for_markdown(cell.text)}**" if cell.is_best else for_markdown(cell.text)

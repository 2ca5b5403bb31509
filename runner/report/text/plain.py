"""A report's blocks as text for a terminal."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len

from runner.display.escaping import printable
from runner.display.layout import WIDTH, aligned, wrapped
from runner.report.content.blocks import (
    Block,
    Column,
    Drawing,
    Group,
    Heading,
    Paragraph,
    Table,
    unfolded,
)

_LONGEST_NAME = 44
_GAP = 4  # The number of spaces between two groups of columns.


def as_text(blocks: Iterable[Block]) -> str:
    passages: list[list[str]] = []
    for block in unfolded(blocks):
        match block:
            case Heading():
                passages.append(wrapped(block.text))
            case Paragraph(style="verbatim"):
                passages.append(list(map(printable, block.text.splitlines())))
            case Paragraph():
                passages.append(wrapped(block.whole_text))
            case Drawing():
                passages.append(wrapped(f"figures/{block.name}.svg: {block.caption}"))
            case Table():
                passages += _table(block)
    return "\n".join("\n".join([*lines, ""]) for lines in passages if lines)


def _table(table: Table) -> list[list[str]]:
    """A table as lists of lines: a list for each part, and a last list for the notes."""
    parts = _side_by_side(table) if table.has_group_names else [_lines(table.columns)]
    if table.title:
        parts[0][:0] = wrapped(table.title)
    below = filter(None, [table.remark, *table.legend])
    return [*parts, [line for text in below for line in wrapped(text)]]


def _lines(columns: Sequence[Column]) -> list[str]:
    left = [at for at, column in enumerate(columns) if column.is_words]
    return aligned(list(zip(*(column.texts for column in columns), strict=True)), left)


def _width(texts: Iterable[str]) -> int:
    return max(cell_len(printable(text)) for text in texts)


def _side_by_side(table: Table) -> list[list[str]]:
    """Lays out named column groups side by side, splitting the table into parts if too wide."""
    labels = [column.texts for column in table.labels]
    label_widths = [min(_LONGEST_NAME, _width(texts)) for texts in labels]
    room = WIDTH - sum(label_widths) - _GAP * (len(labels) - 1)

    def width_of(group: Group) -> int:
        """The width that a group needs for its columns and for the longest word of its heading."""
        words = f"{group.name} {group.note}".split() or [""]
        columns = sum(2 + _width(column.texts) for column in group.columns) - 2
        return max(columns, min(_LONGEST_NAME, _width(words)))

    parts = []
    for groups in table.parts(lambda group: _GAP + width_of(group), room):
        # Each group is first laid out as a separate table. The lines of that inner table then
        # become the cells of one column of the outer table.
        widths = [*label_widths, *map(width_of, groups)]
        header, *body = zip(*labels, *(_lines(group.columns) for group in groups), strict=True)
        names, notes = [group.name for group in groups], [group.note for group in groups]
        rows = [
            *([*[""] * len(labels), *texts] for texts in (names, notes) if any(texts)),
            header,
            ["-" * width for width in widths],
            *body,
        ]
        parts.append(aligned(rows, range(len(widths)), widths, _GAP))
    return parts

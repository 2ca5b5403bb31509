"""The building blocks of a report, such as headings, paragraphs and tables.

The sections yield blocks, and each output format renders the blocks. Every string in a block is
plain text, so each format must do its own escaping.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    """A heading. Level 1 is the report's title."""

    text: str
    level: int = 2
    anchor: str = ""  # The HTML id by which a link can refer to this heading.


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of text. `style` matters mostly in HTML, where each style has its own look."""

    text: str
    style: Literal["", "quiet", "sample", "note", "warning", "verdict", "fact", "verbatim"] = ""
    # What the paragraph is about, such as a set's name. The subject is shown before `text`.
    subject: str = ""
    link: str = ""  # The anchor of a heading. In HTML, the subject links to that heading.
    emphasis: str = ""  # Sentences that follow the text, and are bold in HTML.

    @property
    def whole_text(self) -> str:
        parts = [self.subject and f"{self.subject}:", self.text, self.emphasis]
        return " ".join(filter(None, parts))


@dataclass(frozen=True)
class Drawing:
    """A figure and its caption. The figure is not drawn until `draw` is called."""

    kind: str
    draw: Callable[[], "Figure"]
    caption: str
    prefix: str = "report"

    @property
    def name(self) -> str:
        """The name of the figure's files in `figures/`, without the extension."""
        return f"{self.prefix}-{self.kind}"


@dataclass(frozen=True)
class Cell:
    """One cell of a table."""

    text: str
    # The key by which the HTML table sorts this cell. A key of "" sorts last. If the key is None,
    # the cell is sorted by `text`.
    value: float | str | None = None
    style: Literal["", "words", "quiet", "published"] = ""
    is_best: bool = False
    # Whether the cell gets a dagger (†), which marks a significant difference. Only LaTeX shows
    # daggers.
    has_dagger: bool = False


@dataclass(frozen=True)
class Column:
    """The cells under one heading."""

    heading: str
    cells: Sequence[Cell]
    # Markdown and CSV have no row for group names, so they show this longer heading instead.
    full_heading: str = ""

    @property
    def style(self) -> str:
        return self.cells[0].style if self.cells else ""

    @property
    def texts(self) -> list[str]:
        """The heading, followed by each cell's text."""
        return [self.heading, *(cell.text for cell in self.cells)]

    @property
    def is_words(self) -> bool:
        """Whether the column holds words, which are aligned left, rather than numbers."""
        return self.style == "words"


@dataclass(frozen=True)
class Group:
    """Columns that belong together, such as those of one set."""

    name: str
    columns: Sequence[Column]
    note: str = ""  # A second line under the group's name. LaTeX and Markdown omit the note.


@dataclass(frozen=True)
class Table:
    """A table. A wide table is printed in parts, and each part repeats the `labels` columns."""

    title: str
    labels: Sequence[Column]
    groups: Sequence[Group]
    remark: str = ""  # Every format shows the remark below the table.
    # The facts that a research paper must state with this table, such as the instances and seeds
    # used. The plain text format omits the caption.
    caption: Sequence[str] = ()
    legend: Sequence[str] = ()  # An explanation of each abbreviated heading.
    dagger: str = ""  # The legend's explanation of a dagger in a cell.
    # If `data` is given, the CSV format writes this frame instead of the cells.
    data: pd.DataFrame | None = field(default=None, compare=False)

    @property
    def columns(self) -> list[Column]:
        return [*self.labels, *(column for group in self.groups for column in group.columns)]

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    @property
    def full_headings(self) -> list[str]:
        return [column.full_heading or column.heading for column in self.columns]

    @property
    def has_group_names(self) -> bool:
        return any(group.name for group in self.groups)

    def parts(self, width_of: Callable[[Group], float], room: float) -> list[list[Group]]:
        """Splits the column groups into parts, each of which is no wider than `room`.

        A group that is wider than `room` is first cut into narrower groups.
        """
        pieces: list[Group] = []
        for group in self.groups:
            pieces.append(replace(group, columns=group.columns[:1]))
            for column in group.columns[1:]:
                wider = replace(group, columns=[*pieces[-1].columns, column])
                if width_of(wider) <= room:
                    pieces[-1] = wider
                else:
                    pieces.append(replace(group, columns=[column]))
        abreast = max(1, int(room // max(map(width_of, pieces))))
        return [pieces[first : first + abreast] for first in range(0, len(pieces), abreast)]


@dataclass(frozen=True)
class Folded:
    """Blocks that the HTML report hides until the reader clicks on `title`."""

    title: str
    blocks: Sequence["Block"]


Block = Heading | Paragraph | Drawing | Table | Folded


def unfolded(blocks: Iterable[Block]) -> Iterator[Heading | Paragraph | Drawing | Table]:
    """Yields the blocks, replacing each `Folded` with a heading and the blocks inside the fold."""
    for block in blocks:
        if isinstance(block, Folded):
            yield Heading(block.title, 3)
            yield from unfolded(block.blocks)
        else:
            yield block

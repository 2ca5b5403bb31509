"""The blocks that a report is made of. Sections yield them, and each format renders them.

Every text in a block is plain text, which the format escapes.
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
    anchor: str = ""  # what a link on the page calls this heading


@dataclass(frozen=True)
class Paragraph:
    """Some sentences. The page shows each style in its own way, and the other formats alike."""

    text: str
    style: Literal["", "quiet", "sample", "note", "warning", "verdict", "fact", "verbatim"] = ""
    subject: str = ""  # what the paragraph is about, such as a set; it is put before the text
    link: str = ""  # the anchor of the heading that the subject leads to
    emphasis: str = ""  # further sentences, which the page sets in bold

    @property
    def whole_text(self) -> str:
        parts = [self.subject and f"{self.subject}:", self.text, self.emphasis]
        return " ".join(filter(None, parts))


@dataclass(frozen=True)
class Drawing:
    """A figure that can be made, with its caption. Nothing is drawn until `draw` is called."""

    kind: str
    draw: Callable[[], "Figure"]
    caption: str
    prefix: str = "report"

    @property
    def name(self) -> str:
        """The name of its files in `figures/`, without the extension."""
        return f"{self.prefix}-{self.kind}"


@dataclass(frozen=True)
class Cell:
    """One cell of a table."""

    text: str
    value: float | str | None = None  # to sort by; "" comes last, and None sorts by the text
    style: Literal["", "words", "quiet", "published"] = ""
    is_best: bool = False
    has_dagger: bool = False  # LaTeX alone shows the dagger


@dataclass(frozen=True)
class Column:
    """The cells under one heading."""

    heading: str
    cells: Sequence[Cell]
    full_heading: str = ""  # for formats that have no row for the group's name

    @property
    def style(self) -> str:
        return self.cells[0].style if self.cells else ""

    @property
    def is_words(self) -> bool:
        """Whether the column holds words, which are set to the left, and not numbers."""
        return self.style == "words"


@dataclass(frozen=True)
class Group:
    """Columns that belong together, such as those of one set."""

    name: str
    columns: Sequence[Column]
    note: str = ""  # a second line under the name, which LaTeX and Markdown leave out


@dataclass(frozen=True)
class Table:
    """A table. One that is too wide is printed in parts, each of which repeats the `labels`."""

    title: str
    labels: Sequence[Column]
    groups: Sequence[Group]
    remark: str = ""  # every format shows it below the table
    caption: Sequence[str] = ()  # what a paper must state besides; Markdown and LaTeX show it
    legend: Sequence[str] = ()  # what each brief heading means
    dagger: str = ""  # what a dagger means
    data: pd.DataFrame | None = field(default=None, compare=False)  # for CSV, if not the cells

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
        """Parts the groups into lists that fit side by side. A group that is too wide is split."""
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
    """Blocks that the page shows only after a click on their title."""

    title: str
    blocks: Sequence["Block"]


Block = Heading | Paragraph | Drawing | Table | Folded


def unfolded(blocks: Iterable[Block]) -> Iterator[Heading | Paragraph | Drawing | Table]:
    """The same blocks with nothing folded away. A fold's title becomes a heading."""
    for block in blocks:
        if isinstance(block, Folded):
            yield Heading(block.title, 3)
            yield from unfolded(block.blocks)
        else:
            yield block

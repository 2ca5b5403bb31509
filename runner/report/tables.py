"""The summary as text, Markdown and CSV, with the sets side by side."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import pandas as pd
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

from runner.display.escaping import for_csv, for_markdown, plural, printable
from runner.report.columns import Column, quality_columns

WIDTH = 100
_LONGEST_NAME = 44
_CONSOLE = Console()
_GAP = "    "
NOTHING = "No run has finished."


@dataclass(frozen=True)
class Block:
    """One set's part of the table."""

    name: str
    size: str
    columns: list[Column]
    rows: list[tuple[tuple[str, bool], ...]]

    def texts(self, bold: Callable[[str], str]) -> list[list[str]]:
        """The cells' texts, with `bold` applied to the best."""
        return [[bold(text) if best else text for text, best in row] for row in self.rows]


def blocks_of(summary: pd.DataFrame) -> tuple[list[str], list[Block]]:
    """Returns the configurations' names, and each set's cells for them."""
    configs, columns, blocks = list(summary["config"].unique()), quality_columns(summary), []
    for name, table in summary.groupby("set", sort=False):
        size = (
            f"{plural(table['instances'].max(), 'instance')}, {plural(table['runs'].max(), 'run')}"
        )
        table = table.set_index("config").reindex(configs)
        rows = list(zip(*(column.cells(table) for column in columns), strict=True))
        blocks.append(Block(name, size, columns, rows))
    return configs, blocks


def legend(blocks: Sequence[Block]) -> list[str]:
    """What each brief heading means."""
    return [f"{column.brief}: {column.meaning}" for column in blocks[0].columns if column.meaning]


def as_text(summary: pd.DataFrame, remarks: Sequence[str] = ()) -> str:
    if summary.empty:
        return f"{NOTHING}\n"
    configs, blocks = blocks_of(summary)
    names = [printable(name) for name in configs]
    name_width = min(_LONGEST_NAME, max(map(cell_len, ["config", *names])))
    lines: list[str] = []
    for group in _side_by_side([_text_block(block) for block in blocks], WIDTH - name_width):
        widths = [name_width, *(len(body[0]) for _, body in group)]
        bodies = [["config", *names], *(body for _, body in group)]
        header, *rows = zip(*bodies, strict=True)
        rule = ["-" * width for width in widths]
        for row in [
            ["", *(b.name for b, _ in group)],
            ["", *(b.size for b, _ in group)],
            header,
            rule,
            *rows,
        ]:
            lines += _text_row(row, widths)
        lines.append("")
    lines += [line for entry in legend(blocks) for line in wrapped(entry, WIDTH)]
    for remark in remarks:
        lines += ["", *wrapped(remark, WIDTH)]
    return "\n".join([*lines, ""])


def wrapped(text: str, width: int) -> list[str]:
    """Between words, unless one is wider than the line. Nothing is cut."""
    lines = Text(printable(text)).wrap(_CONSOLE, width, overflow="fold")
    return [line.plain.rstrip() for line in lines]


def _text_block(block: Block) -> tuple[Block, list[str]]:
    rows = [[column.brief for column in block.columns], *block.texts(str)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return block, ["  ".join(map(str.rjust, row, widths)) for row in rows]


def _side_by_side(
    blocks: list[tuple[Block, list[str]]], room: int
) -> Iterator[list[tuple[Block, list[str]]]]:
    count = max(1, room // (len(_GAP) + max(len(body[0]) for _, body in blocks)))
    return (blocks[first : first + count] for first in range(0, len(blocks), count))


def _text_row(cells: Sequence[str], widths: Sequence[int]) -> list[str]:
    pieces = list(map(wrapped, cells, widths))
    return [
        _GAP.join(map(set_cell_size, line, widths)).rstrip()
        for line in zip_longest(*pieces, fillvalue="")
    ]


def rows_of(
    names: list[str], blocks: Sequence[Block], bold: Callable[[str], str]
) -> list[list[str]]:
    parts = zip(names, *(block.texts(bold) for block in blocks), strict=True)
    return [[name, *(cell for part in rest for cell in part)] for name, *rest in parts]


def as_markdown(summary: pd.DataFrame, remarks: Sequence[str] = ()) -> str:
    if summary.empty:
        return f"{NOTHING}\n"
    configs, blocks = blocks_of(summary)
    header = [f"{for_markdown(block.name)} {c.brief}" for block in blocks for c in block.columns]
    rows = rows_of([for_markdown(name) for name in configs], blocks, "**{}**".format)
    table = [["config", *header], ["---", *["---:"] * len(header)], *rows]
    sizes = " ".join(f"Set {for_markdown(block.name)}: {block.size}." for block in blocks)
    lines = [f"| {' | '.join(row)} |" for row in table]
    paragraphs = [line for remark in remarks for line in ("", f"Set {for_markdown(remark)}")]
    return "\n".join([*lines, "", sizes, "; ".join(legend(blocks)) + ".", *paragraphs, ""])


def as_csv(summary: pd.DataFrame) -> str:
    safe = {name: summary[name].map(for_csv) for name in ("set", "config")}
    return str(summary.assign(**safe).to_csv(index=False, lineterminator="\n"))

"""The summary as text, Markdown and CSV, with the sets side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd
from rich.cells import cell_len

from runner.analysis.statistics import groups
from runner.display.escaping import for_csv, for_markdown, plural, printable
from runner.display.layout import WIDTH, aligned, wrapped
from runner.report.content.columns import Column, has_unequal_runs, quality_columns

_LONGEST_NAME = 44
_GAP = 4  # between two sets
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


def labels_of(summary: pd.DataFrame) -> list[list[str]]:
    """The header and the rows of the leftmost columns: the names, and budgets that differ."""
    names = [name for name in ("config", "budget") if name in summary]
    return [names, *summary[names].drop_duplicates("config").to_numpy().tolist()]


def blocks_of(summary: pd.DataFrame) -> list[Block]:
    """Each set's cells, in the order of `labels_of`."""
    configs, columns, blocks = list(summary["config"].unique()), quality_columns(summary), []
    for name, table in groups(summary, "set"):
        size = plural(table["instances"].max(), "instance")
        if not has_unequal_runs(table):
            size += f", {plural(table['runs'].max(), 'run')}"
        table = table.set_index("config").reindex(configs)
        rows = list(zip(*(column.cells(table) for column in columns), strict=True))
        blocks.append(Block(name, size, columns, rows))
    return blocks


def legend(blocks: Sequence[Block]) -> list[str]:
    """What each brief heading means."""
    return [f"{column.brief}: {column.meaning}" for column in blocks[0].columns if column.meaning]


def as_text(summary: pd.DataFrame, remarks: Sequence[str] = (), set_up: Sequence[str] = ()) -> str:
    """The table for a terminal, with as many sets side by side as fit."""
    if summary.empty:
        return f"{NOTHING}\n"
    labels, blocks = list(zip(*labels_of(summary), strict=True)), blocks_of(summary)
    left = [min(_LONGEST_NAME, max(cell_len(printable(c)) for c in column)) for column in labels]
    room = WIDTH - sum(left) - _GAP * (len(left) - 1)
    # Each set's figures are laid out first, and are then one column of the outer table.
    bodies = [
        aligned([[column.brief for column in block.columns], *block.texts(str)], left=())
        for block in blocks
    ]
    abreast = max(1, room // (_GAP + max(len(body[0]) for body in bodies)))
    lines: list[str] = []
    for first in range(0, len(blocks), abreast):
        group = slice(first, first + abreast)
        widths = [*left, *(len(body[0]) for body in bodies[group])]
        header, *figures = zip(*labels, *bodies[group], strict=True)
        rows = [
            [*[""] * len(left), *(block.name for block in blocks[group])],
            [*[""] * len(left), *(block.size for block in blocks[group])],
            header,
            ["-" * width for width in widths],
            *figures,
        ]
        lines += [*aligned(rows, range(len(widths)), widths, _GAP), ""]
    lines += [line for entry in legend(blocks) for line in wrapped(entry)]
    for remark in filter(None, [*remarks, " ".join(set_up)]):
        lines += ["", *wrapped(remark)]
    return "\n".join([*lines, ""])


def as_markdown(
    summary: pd.DataFrame, remarks: Sequence[str] = (), caption: Sequence[str] = ()
) -> str:
    if summary.empty:
        return f"{NOTHING}\n"
    (names, *labels), blocks = labels_of(summary), blocks_of(summary)
    header = [f"{for_markdown(block.name)} {c.brief}" for block in blocks for c in block.columns]
    rows = [list(map(for_markdown, row)) for row in labels]
    for block in blocks:
        for row, cells in zip(rows, block.texts("**{}**".format), strict=True):
            row += cells
    table = [[*names, *header], ["---"] * len(names) + ["---:"] * len(header), *rows]
    lines = [f"| {' | '.join(row)} |" for row in table]
    below = [for_markdown(" ".join(caption)), "; ".join(legend(blocks)) + "."]
    paragraphs = [line for remark in remarks for line in ("", f"Set {for_markdown(remark)}")]
    return "\n".join([*lines, "", *below, *paragraphs, ""])


def as_csv(summary: pd.DataFrame) -> str:
    safe = {name: summary[name].map(for_csv) for name in ("set", "config")}
    return str(summary.assign(**safe).to_csv(index=False, lineterminator="\n"))

"""The summary as text, Markdown, LaTeX and CSV, with the sets side by side."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import pandas as pd
from rich.cells import cell_len, chop_cells, set_cell_size

from runner.display.escaping import for_csv, for_latex, for_markdown, plural, printable
from runner.report.columns import Column, quality_columns

WIDTH = 100
_LONGEST_NAME = 44
_GAP = "    "
_NOTHING = "No run has finished."
_MEANINGS = {
    "best": "runs that equal their instance's best",
    "mean+": "runs at least as good as their instance's mean",
    "dev %": "mean deviation from the best",
    "CP %": "mean excess over the critical path",
    "known %": "over the best known makespan",
}


@dataclass(frozen=True)
class _Block:
    """One set's part of the table."""

    name: str
    size: str
    columns: list[Column]
    rows: list[tuple[tuple[str, bool], ...]]

    def texts(self, bold: Callable[[str], str]) -> list[list[str]]:
        return [[bold(text) if best else text for text, best in row] for row in self.rows]


def _blocks(summary: pd.DataFrame) -> tuple[list[str], list[_Block]]:
    configs, columns, blocks = list(summary["config"].unique()), quality_columns(summary), []
    for name, table in summary.groupby("set", sort=False):
        size = (
            f"{plural(table['instances'].max(), 'instance')}, {plural(table['runs'].max(), 'run')}"
        )
        table = table.set_index("config").reindex(configs)
        rows = list(zip(*(column.cells(table) for column in columns), strict=True))
        blocks.append(_Block(name, size, columns, rows))
    return configs, blocks


def _legend(blocks: Sequence[_Block]) -> str:
    briefs = [column.brief for column in blocks[0].columns if column.brief in _MEANINGS]
    return "; ".join(f"{brief}: {_MEANINGS[brief]}" for brief in briefs) + "."


def as_text(summary: pd.DataFrame) -> str:
    if summary.empty:
        return f"{_NOTHING}\n"
    configs, blocks = _blocks(summary)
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
    return "\n".join([*lines, *textwrap.wrap(_legend(blocks), WIDTH), ""])


def _text_block(block: _Block) -> tuple[_Block, list[str]]:
    rows = [[column.brief for column in block.columns], *block.texts(str)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return block, ["  ".join(map(str.rjust, row, widths)) for row in rows]


def _side_by_side(
    blocks: list[tuple[_Block, list[str]]], room: int
) -> Iterator[list[tuple[_Block, list[str]]]]:
    count = max(1, room // (len(_GAP) + max(len(body[0]) for _, body in blocks)))
    return (blocks[first : first + count] for first in range(0, len(blocks), count))


def _text_row(cells: Sequence[str], widths: Sequence[int]) -> list[str]:
    """A long name runs on below; it is never cut."""
    pieces = [chop_cells(printable(cell), width) for cell, width in zip(cells, widths, strict=True)]
    return [
        _GAP.join(map(set_cell_size, line, widths)).rstrip()
        for line in zip_longest(*pieces, fillvalue="")
    ]


def _rows(
    names: list[str], blocks: Sequence[_Block], bold: Callable[[str], str]
) -> list[list[str]]:
    parts = zip(names, *(block.texts(bold) for block in blocks), strict=True)
    return [[name, *(cell for part in rest for cell in part)] for name, *rest in parts]


def as_markdown(summary: pd.DataFrame) -> str:
    if summary.empty:
        return f"{_NOTHING}\n"
    configs, blocks = _blocks(summary)
    header = [f"{for_markdown(block.name)} {c.brief}" for block in blocks for c in block.columns]
    rows = _rows([for_markdown(name) for name in configs], blocks, "**{}**".format)
    table = [["config", *header], ["---", *["---:"] * len(header)], *rows]
    sizes = " ".join(f"Set {for_markdown(block.name)}: {block.size}." for block in blocks)
    lines = [f"| {' | '.join(row)} |" for row in table]
    return "\n".join([*lines, "", sizes, _legend(blocks), ""])


def as_latex(summary: pd.DataFrame) -> str:
    """A `tabular` for every two sets, which is what fits across a page."""
    if summary.empty:
        return f"% {_NOTHING}\n"
    configs, blocks = _blocks(summary)
    lines = [r"% Needs \usepackage{booktabs}.", f"% {_legend(blocks)}"]
    for first in range(0, len(blocks), 2):
        lines += _tabular(configs, blocks[first : first + 2])
    return "\n".join(lines)


def _tabular(configs: list[str], blocks: list[_Block]) -> list[str]:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    width = len(blocks[0].columns)
    sets = [rf"\multicolumn{{{width}}}{{c}}{{{for_latex(block.name)}}}" for block in blocks]
    rules = [rf"\cmidrule(lr){{{2 + i * width}-{1 + (i + 1) * width}}}" for i in range(len(blocks))]
    return [
        rf"\begin{{tabular}}{{l{'r' * width * len(blocks)}}}",
        r"\toprule",
        line(["", *sets]),
        " ".join(rules),
        line(["config", *(for_latex(c.brief) for block in blocks for c in block.columns)]),
        r"\midrule",
        *map(line, _rows([for_latex(name) for name in configs], blocks, r"\textbf{{{}}}".format)),
        r"\bottomrule",
        r"\end{tabular}",
        "",
    ]


def as_csv(summary: pd.DataFrame) -> str:
    safe = {name: summary[name].map(for_csv) for name in ("set", "config")}
    return str(summary.assign(**safe).to_csv(index=False, lineterminator="\n"))

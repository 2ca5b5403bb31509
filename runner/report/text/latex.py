"""The summary as LaTeX that fits the text of an `article` page, and needs only booktabs."""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from runner.display.escaping import for_latex, printable
from runner.report.content.columns import verdict_column
from runner.report.text.summary import NOTHING, Block, blocks_of, labels_of, legend

# In points, at \footnotesize.
_PAGE = 345
_PADDING = 3
_LONGEST_NAME = 130
_MARK = r"\rlap{$^\dagger$}"


def as_latex(
    summary: pd.DataFrame,
    remarks: Sequence[str] = (),
    differing: Collection[tuple[str, str]] = (),
    caption: Sequence[str] = (),
) -> str:
    """Writes the table, with as many sets side by side as fit.

    `differing` holds each set and configuration to mark as differing from its leader.
    """
    if summary.empty:
        return f"% {NOTHING}\n"
    labels, blocks = labels_of(summary), blocks_of(summary)
    name_width, *budget_width = (max(map(_width, column)) for column in zip(*labels, strict=True))
    longest = _LONGEST_NAME - sum(width + 2 * _PADDING for width in budget_width)
    names = ("l" if name_width <= longest else f"p{{{longest:.0f}pt}}") + "l" * len(budget_width)
    rows = [
        [_breakable(name, _width(name) > longest), *map(for_latex, budget)]
        for name, *budget in labels
    ]
    lines = [r"% Needs \usepackage{booktabs}.", *(f"% {printable(remark)}" for remark in remarks)]
    lines.append(rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_PADDING}pt}}")
    configs = [config for config, *_ in labels[1:]]
    for group in _fitting(blocks, _PAGE - _LONGEST_NAME + max(0, longest - name_width)):
        lines += _tabular(names, rows, configs, group, differing)
    mark = [r"$\dagger$: differs from the leader at the 0.05 level"] if differing else []
    lines += [r"\noindent\raggedright", *map(for_latex, caption)]
    lines.append(rf"{'; '.join([*map(for_latex, legend(blocks)), *mark])}.\par}}")
    return "\n".join([*lines, ""])


def _width(text: str) -> float:
    """About how many points wide a text is set. It errs on the wide side."""
    return sum(map(_letter_width, printable(text)))


def _letter_width(letter: str) -> float:
    if not letter.isascii():
        return 40 if "U+" in for_latex(letter) else 8.2
    if letter in " .,-:()fijlrst":
        return 3.2
    return 7.2 if letter in "mw%+_<>@&#=" or letter.isupper() else 4.4


def _block_width(block: Block) -> float:
    rows = [[column.brief for column in block.columns], *block.texts(lambda text: f"{text}.")]
    return sum(2 * _PADDING + max(map(_width, column)) for column in zip(*rows, strict=True))


def _fitting(blocks: list[Block], room: float) -> Iterator[list[Block]]:
    """Parts the sets into groups that fit side by side into `room` points."""
    count = max(1, int(room // max(map(_block_width, blocks))))
    return (blocks[first : first + count] for first in range(0, len(blocks), count))


def _tabular(
    names: str,
    labels: list[list[str]],
    configs: list[str],
    blocks: list[Block],
    differing: Collection[tuple[str, str]],
) -> list[str]:
    """One group of sets as a table. `labels` are its leftmost columns, and `names` their form."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    count = len(blocks[0].columns)
    marked = blocks[0].columns.index(verdict_column(blocks[0].columns))
    header, *rows = map(list, labels)
    for block in blocks:
        for row, config, cells in zip(
            rows, configs, block.texts(r"\textbf{{{}}}".format), strict=True
        ):
            if (block.name, config) in differing:
                cells[marked] += _MARK
            row += cells
    firsts = range(len(header) + 1, len(header) + 1 + count * len(blocks), count)
    rules = [rf"\cmidrule(lr){{{first}-{first + count - 1}}}" for first in firsts]
    return [
        rf"\noindent\begin{{tabular}}{{@{{}}{names}{'r' * count * len(blocks)}@{{}}}}",
        r"\toprule",
        line([*[""] * len(header), *(_set_heading(block) for block in blocks)]),
        " ".join(rules),
        line([*header, *(for_latex(c.brief) for block in blocks for c in block.columns)]),
        r"\midrule",
        *map(line, rows),
        r"\bottomrule",
        r"\end{tabular}\par\smallskip",
    ]


def _set_heading(block: Block) -> str:
    room = 0.8 * _block_width(block)
    wraps = _width(block.name) > room
    form = f"p{{{room:.0f}pt}}" if wraps else "c"
    return rf"\multicolumn{{{len(block.columns)}}}{{{form}}}{{{_breakable(block.name, wraps)}}}"


def _breakable(name: str, wraps: bool) -> str:
    """A name in LaTeX. If it `wraps`, a line may break after any of its letters."""
    if not wraps:
        return for_latex(name)
    pieces = map(for_latex, name)
    return r"\rightskip=0pt plus 1fil\relax " + r"\allowbreak{}".join(pieces)

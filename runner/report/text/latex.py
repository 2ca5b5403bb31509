"""Renders a report's blocks as LaTeX that fits the text width of the `article` class.

The output is meant to be pasted into a paper, so paragraphs become comments above the tables.
"""

from collections.abc import Iterable, Sequence

from runner.display.escaping import for_latex, printable
from runner.report.content.blocks import (
    Block,
    Cell,
    Column,
    Drawing,
    Group,
    Heading,
    Paragraph,
    Table,
    unfolded,
)

# These widths are in points, for text in \footnotesize.
_PAGE = 345
_PADDING = 3
_LONGEST_NAME = 130
# The maximum width of a column. The first column, which holds the row names, is exempt.
_LONGEST_WORDS = 200
_DAGGER = r"\rlap{$^\dagger$}"


def as_latex(blocks: Iterable[Block]) -> str:
    packages, comments, body = set[str](), list[str](), list[str]()
    for block in unfolded(blocks):
        match block:
            case Heading():
                comments.append(block.text)
            case Paragraph(style="verbatim"):
                comments += block.text.splitlines()
            case Paragraph():
                comments.append(block.whole_text)
            case Drawing():
                packages.add("graphicx")
                body += [r"\bigskip"] * bool(body) + _figure(block)
            case Table():
                packages.add("booktabs")
                body += [r"\bigskip"] * bool(body) + _table(block)
    needs = [rf"Needs \usepackage{{{package}}}." for package in sorted(packages)]
    return "\n".join([*(f"% {printable(text)}" for text in [*needs, *comments]), *body, ""])


def _figure(drawing: Drawing) -> list[str]:
    return [
        rf"\noindent\includegraphics[width=\linewidth]{{figures/{drawing.name}.pdf}}\par",
        rf"{{\footnotesize\noindent {for_latex(drawing.caption)}\par}}",
    ]


def _table(table: Table) -> list[str]:
    """A table's LaTeX lines. A table too wide for the page is split into parts."""
    name_width, *other_widths = (max(map(_width, column.texts)) for column in table.labels)
    longest = _LONGEST_NAME - sum(width + 2 * _PADDING for width in other_widths)
    lines = [rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_PADDING}pt}}"]
    if table.title:
        lines.append(rf"\noindent\textbf{{{for_latex(table.title)}}}\par\nopagebreak\smallskip")
    for groups in table.parts(_group_width, _PAGE - _LONGEST_NAME + max(0, longest - name_width)):
        lines += _tabular(table, groups, longest)
    lines += [
        r"\noindent\raggedright",
        *map(for_latex, filter(None, [table.remark, *table.caption])),
    ]
    legend = list(map(for_latex, table.legend))
    if any(cell.has_dagger for row in table.rows for cell in row):
        legend.append(rf"$\dagger$: {for_latex(table.dagger)}")
    return [*lines, rf"{'; '.join(legend)}{'.' if legend else ''}\par}}"]


def _width(text: str) -> float:
    """Estimates a text's width in points. The estimate is deliberately a little too large."""
    return sum(map(_letter_width, printable(text)))


def _letter_width(letter: str) -> float:
    if not letter.isascii():
        return 40 if "U+" in for_latex(letter) else 8.2
    if letter in " .,-:()fijlrst":
        return 3.2
    return 7.2 if letter in "mw%+_<>@&#=" or letter.isupper() else 4.4


def _group_width(group: Group) -> float:
    total = 0.0
    for column in group.columns:
        # Bold type is wider, so a bold cell is measured with an extra ".". A leading "-" is typeset
        # as a minus sign, which is as wide as "+", so "+" is measured instead.
        texts = [column.heading, *(cell.text + "." * cell.is_best for cell in column.cells)]
        texts = [f"+{text[1:]}" if text.startswith("-") else text for text in texts]
        total += 2 * _PADDING + min(_LONGEST_WORDS, max(map(_width, texts)))
    return total


def _tabular(table: Table, groups: Sequence[Group], longest_name: float) -> list[str]:
    """The LaTeX lines of one part of a table: the label columns, followed by `groups`."""

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    names, *others = [*table.labels, *(column for group in groups for column in group.columns)]
    forms, columns = zip(
        _column(names, longest_name), *(_column(c, _LONGEST_WORDS) for c in others), strict=True
    )
    header, *rows = zip(*columns, strict=True)
    above = []
    if table.has_group_names:
        rules, last = [], len(table.labels)
        for group in groups:
            rules.append(rf"\cmidrule(lr){{{last + 1}-{last + len(group.columns)}}}")
            last += len(group.columns)
        above = [line([*[""] * len(table.labels), *map(_group_name, groups)]), " ".join(rules)]
    return [
        rf"\noindent\begin{{tabular}}{{@{{}}{''.join(forms)}@{{}}}}",
        r"\toprule",
        *above,
        line(header),
        r"\midrule",
        *map(line, rows),
        r"\bottomrule",
        r"\end{tabular}\par\smallskip",
    ]


def _column(column: Column, widest: float) -> tuple[str, list[str]]:
    """Returns a column's specifier for `tabular`, and the LaTeX of its heading and cells.

    Text that is wider than `widest` wraps onto further lines.
    """
    cells = [_cell(cell, widest) for cell in [Cell(column.heading), *column.cells]]
    if max(map(_width, column.texts)) > widest:
        return f"p{{{widest:.0f}pt}}", cells
    return "l" if column.is_words else "r", cells


def _cell(cell: Cell, widest: float) -> str:
    text = _breakable(cell.text, widest)
    if isinstance(cell.value, float) and text.startswith("-"):
        text = f"$-${text[1:]}"  # A hyphen is too short for a minus sign.
    return (rf"\textbf{{{text}}}" if cell.is_best else text) + _DAGGER * cell.has_dagger


def _group_name(group: Group) -> str:
    room = 0.8 * _group_width(group)
    form = f"p{{{room:.0f}pt}}" if _width(group.name) > room else "c"
    return rf"\multicolumn{{{len(group.columns)}}}{{{form}}}{{{_breakable(group.name, room)}}}"


def _breakable(name: str, room: float) -> str:
    """The LaTeX for a name, which wraps if the name is wider than `room`.

    Lines break at spaces. A word is split only if that word alone is wider than `room`.
    """
    if _width(name) <= room:
        return for_latex(name)
    words = (
        r"\allowbreak{}".join(map(for_latex, word)) if _width(word) > room else for_latex(word)
        for word in name.split(" ")
    )
    return r"\rightskip=0pt plus 1fil\relax " + " ".join(words)

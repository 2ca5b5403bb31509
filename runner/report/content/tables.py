"""Helpers that build a `Table` and the cells of its columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from runner.report.content.blocks import Cell, Column, Group, Table
from runner.report.content.measures import Measure


def table_of(title: str, cells: Mapping[str, Sequence[Cell]], remark: str = "") -> Table:
    """Builds a table from the cells under each heading. The first column names the rows."""
    names, *others = (Column(heading, column) for heading, column in cells.items())
    return Table(title, [names], [Group("", others)], remark)


def labels_of(summary: pd.DataFrame) -> list[Column]:
    """The columns that label a summary's rows: `config`, and `budget` if the budgets differ."""
    rows = summary.groupby("config", sort=False)
    # After a merge, one configuration can have different budgets in different sets.
    return [
        Column(name, texts(map(" or ".join, rows[name].unique())))
        for name in ("config", "budget")
        if name in summary
    ]


def texts(values: Iterable[object]) -> list[Cell]:
    return [Cell(str(value), style="words") for value in values]


def numbers(values: Iterable[float], style: str) -> list[Cell]:
    return [Cell("-", "") if pd.isna(v) else Cell(format(v, style), float(v)) for v in values]


def ranked(measure: Measure, table: pd.DataFrame) -> list[Cell]:
    """One measure's cell for each configuration in `table`. The best cells are marked."""
    return [
        replace(cell, text=text, is_best=bool(is_best))
        for cell, (text, is_best) in zip(
            numbers(measure.standings(table), ""), measure.cells(table), strict=True
        )
    ]


def spans(bounds: pd.DataFrame, style: str) -> list[Cell]:
    """Formats each row's `low` and `high` as one cell that shows the interval."""
    return [
        Cell("", "") if pd.isna(low) else Cell(f"{low:{style}}–{high:{style}}", low, "quiet")
        for low, high in zip(bounds["low"], bounds["high"], strict=True)
    ]

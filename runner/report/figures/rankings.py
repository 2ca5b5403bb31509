"""The figures that rank a set's configurations."""

import itertools
import math

import numpy as np
import pandas as pd

from runner.analysis import significance
from runner.report.content.comparison import Comparison
from runner.report.figures.scales import Scale
from runner.report.figures.style import GREY, WIDTH, Figure, Looks, framed, label, label_inches
from solver.algorithms.base import Params


def deviation(comparison: Comparison, shown: list[str], looks: Looks) -> Figure:
    """Draws each configuration's mean shortfall and 95% interval, with the mean as text too."""
    shortfalls, names = comparison.shortfalls[shown], [label(name) for name in shown]
    means, table = shortfalls.mean(), significance.intervals(shortfalls)
    figure, axes = framed(0.7 + 0.18 * len(shown), label_inches(names), 0.55, 0.45, 0.1)
    rows = np.arange(len(shown))
    colours = [looks[name].colour for name in shown]
    axes.hlines(rows, table["low"], table["high"], colors=colours, linewidth=1.3)
    beside = axes.get_yaxis_transform()
    for row, (name, mean) in enumerate(zip(shown, means, strict=True)):
        axes.plot(mean, row, looks[name].marker, color=colours[row], markersize=4.5, clip_on=False)
        axes.text(1.03, row, f"{mean:.2f}", transform=beside, va="center")
    axes.set_yticks(rows, names)
    axes.set_ylim(len(shown) - 0.4, -0.6)
    scale = Scale.fitting(table["high"].fillna(means).max(), means)
    scale.apply(axes, "x", f"mean shortfall, {comparison.unit}")
    axes.grid(color=GREY, linewidth=0.4)
    return figure


def groups_alike(ranked: list[str], different: set[frozenset[str]]) -> list[tuple[int, int]]:
    """The longest slices of `ranked` in which no two configurations differ significantly.

    Each slice is given as (first index, last index).
    """
    groups: list[tuple[int, int]] = []
    last = 0
    for first in range(len(ranked)):
        last = max(last, first)
        while last + 1 < len(ranked) and different.isdisjoint(
            frozenset((member, ranked[last + 1])) for member in ranked[first : last + 1]
        ):
            last += 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


def critical_difference(comparison: Comparison, shown: list[str]) -> Figure:
    """Draws the configurations by mean rank. A bar joins configurations that do not differ."""
    assert comparison.tests is not None
    ranks = significance.mean_ranks(comparison.shortfalls)[shown].sort_values(kind="stable")
    groups = groups_alike(list(ranks.index), comparison.tests.different)
    names, top = [label(name) for name in ranks.index], 1 + 0.5 * len(groups)
    # Half of the names go to the left of the plot and half to the right. Long names all go to the
    # left, because two wide margins would leave no room for the plot.
    half = math.ceil(len(ranks) / 2) if label_inches(names) < WIDTH / 3.5 else len(ranks)
    margins = label_inches(names[:half]), label_inches(names[half:] or [""])
    figure, axes = framed(0.6 + 0.19 * (top + half), *margins, 0.05, 0.5)
    low, high = math.floor(ranks.min() - 0.01), math.ceil(ranks.max() + 0.01)
    for index, (name, rank) in enumerate(zip(names, ranks, strict=True)):
        left = index < half
        edge, row = (low, top + index) if left else (high, top + len(ranks) - 1 - index)
        axes.plot([rank, rank, edge], [0, row, row], color="#777777", linewidth=0.6)
        offset, side = (-4, "right") if left else (4, "left")
        axes.annotate(
            name, (edge, row), (offset, 0), textcoords="offset points", va="center", ha=side
        )
    for index, members in enumerate(groups):
        span = ranks.iloc[list(members)]
        axes.plot(span, [0.6 + 0.5 * index] * 2, color="black", linewidth=2.5)
    axes.set(xlim=(low, high), ylim=(top + half - 0.4, 0), yticks=[])
    axes.set_xticks(
        range(max(low, 1), min(high, len(comparison.shortfalls.columns)) + 1, 1 + (high - low) // 8)
    )
    axes.xaxis.set_ticks_position("top")
    axes.xaxis.set_label_position("top")
    axes.set_xlabel("mean rank (1 is best)")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    return figure


def operator_grids(means: pd.Series, params: dict[str, Params]) -> list[pd.DataFrame]:
    """Tables of mean shortfall, with a row for each crossover and a column for each mutation.

    Configurations share a table if all their other parameters are equal.
    """
    grids: dict[str, dict[tuple[str, str], float]] = {}
    for config, mean in means.items():
        rest = dict(params[str(config)])
        if "crossover" in rest and "mutation" in rest:
            cell = str(rest.pop("crossover")), str(rest.pop("mutation"))
            grids.setdefault(repr(rest), {})[cell] = mean
    tables = [pd.Series(cells).unstack() for cells in grids.values()]
    return [table for table in tables if min(table.shape) > 1]


def operators(grid: pd.DataFrame) -> Figure:
    """A heat map of mean shortfalls, by crossover and mutation."""
    rows, columns = ([label(name) for name in axis] for axis in grid.axes)
    figure, axes = framed(0.6 + 0.4 * len(rows), 0.3 + label_inches(rows), 0.3, 0.5, 0.1)
    mesh = axes.pcolormesh(grid.to_numpy(float), cmap="cividis_r", edgecolors="white")
    for row, column in itertools.product(*map(range, grid.shape)):
        if not pd.isna(value := grid.to_numpy(float)[row, column]):
            ink = "white" if np.asarray(mesh.norm(value)) > 0.5 else "black"
            axes.text(column + 0.5, row + 0.5, f"{value:.2f}", ha="center", va="center", color=ink)
    axes.set_xticks(np.arange(len(columns)) + 0.5, columns)
    axes.set_yticks(np.arange(len(rows)) + 0.5, rows)
    axes.set(xlabel="mutation", ylabel="crossover", ylim=(len(rows), 0))
    axes.spines[:].set_visible(False)
    return figure

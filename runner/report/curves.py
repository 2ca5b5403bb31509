"""The figures with a line for each configuration.

Up to eight share one plot. More cannot be told apart by any palette, so each then gets a panel,
with the others in grey.
"""

import itertools
import math
import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.ticker import EngFormatter, MaxNLocator

from runner.analysis.statistics import shortfall
from runner.report.canvas import BLUE, GREY, PALETTE, WIDTH, Figure, framed, label, label_inches

Curves = dict[str, Any]  # an array of (x, y) rows for each configuration


def convergence_curves(runs: pd.DataFrame) -> Curves:
    """Mean shortfall of the best so far. `runs` are scored, and have the two trace columns.

    The points are the ends of the traces' bins, where thinning has lost nothing.
    """
    curves = {}
    for config, group in runs.groupby("config", sort=False):
        end = int(group["schedules"].max())
        bins = {(step << shift) - 1 for shift in range(end.bit_length()) for step in (4, 6)}
        points = np.array(sorted(point for point in {1, 2, end, *bins} if point <= end))
        total = np.zeros(len(points))
        for run in group.itertuples():
            reached = np.maximum(np.searchsorted(run.trace_schedules, points, side="right") - 1, 0)
            total += _shortfalls(run)[reached]
        curves[config] = np.column_stack([points, total / len(group)])
    return curves


def _shortfalls(run: Any) -> Any:
    """A trace does not say what was late. What is negative was, and what a lower value replaced."""
    values = np.asarray(run.trace_values)
    late = np.full(len(values), run.too_late)
    if run.on_time and run.objective == "protection":
        late |= (values < 0) | (values > np.minimum.accumulate(values[::-1])[::-1])
    return np.append(shortfall(values[:-1], run.best, late[:-1]), run.shortfall)


def convergence(curves: Curves) -> Figure:
    logged = {name: np.column_stack([np.log10(xy[:, 0]), xy[:, 1]]) for name, xy in curves.items()}
    right, top = np.concatenate(list(logged.values())).max(axis=0)
    powers = range(0, int(right) + 1, 1 + int(right) // 4)
    ticks = {float(power): EngFormatter(sep="")(10**power) for power in powers}
    limits = (max(right, 1), max(top, 0.01))
    return _lines(logged, limits, ticks, "schedules scored (log scale)", "mean shortfall, %")


def profile(shortfalls: pd.DataFrame) -> Figure:
    right = 1.03 * max(float(shortfalls.to_numpy().max()), 0.01)
    curves = {}
    for config, column in shortfalls.items():
        steps = np.sort(column.to_numpy(float))
        shares = 100 * np.arange(len(steps) + 1) / len(steps)
        curves[config] = np.column_stack([[0, *steps.repeat(2), right], shares.repeat(2)])
    ticks = {tick: f"{tick:g}" for tick in _round_ticks(right)}
    return _lines(curves, (right, 100), ticks, "shortfall, %", "instances within it, %")


def factors(means: pd.DataFrame) -> Figure:
    """`means` has configurations by levels."""
    places = 0.3 + np.arange(len(means.columns))
    curves = {config: np.column_stack([places, row]) for config, row in means.iterrows()}
    keys, levels = zip(
        *(zip(*re.findall(r"(\w+)=(\S+)", name), strict=True) for name in means.columns),
        strict=True,
    )
    ticks = dict(zip(places, map("\n".join, levels), strict=True))
    limits = places[-1] + 0.3, max(float(means.max(axis=None)), 0.01)
    return _lines(curves, limits, ticks, " and ".join(keys[0]), "mean shortfall, %", marker="o")


def _lines(
    curves: Curves,
    limits: tuple[float, float],
    ticks: dict[float, str],
    x_name: str,
    y_name: str,
    marker: str = "",
) -> Figure:
    if len(curves) > len(PALETTE):
        return _panels(curves, limits, ticks, x_name, y_name, marker)
    names = [label(name) for name in curves]
    figure, axes = framed(3.7, 0.7, 0.6 + label_inches(names), 0.7, 0.1)
    lines = [
        axes.plot(
            *curve.T, color=colour, linestyle=dashes, marker=marker, linewidth=1.6, clip_on=False
        )[0]
        for curve, colour, dashes in zip(
            curves.values(), PALETTE, itertools.cycle(["-", "--", "-.", ":"]), strict=False
        )
    ]
    axes.set(xlim=(0, limits[0]), ylim=(0, 1.03 * limits[1]), xlabel=x_name, ylabel=y_name)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.grid(color=GREY, linewidth=0.4)
    legend = axes.legend(
        lines, ["x"] * len(lines), loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # a legend would drop a name that begins with an underscore
    return figure


def _round_ticks(limit: float) -> list[float]:
    return [t for t in MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, limit) if 0 <= t <= limit]


def _panels(
    curves: Curves,
    limits: tuple[float, float],
    ticks: dict[float, str],
    x_name: str,
    y_name: str,
    marker: str,
) -> Figure:
    longest = max(len(label(name)) for name in curves)
    columns = 5 if longest <= 22 else 4
    rows = math.ceil(len(curves) / columns)
    height = 0.7 + 1.3 * rows
    figure = Figure(figsize=(WIDTH, height))
    margins = {"left": 0.075, "right": 0.985, "bottom": 0.65 / height, "top": 1 - 0.25 / height}
    grid = figure.add_gridspec(rows, columns, wspace=0.12, hspace=0.35, **margins)
    for index, (name, curve) in enumerate(curves.items()):
        axes = figure.add_subplot(grid[index])
        axes.add_collection(LineCollection(list(curves.values()), colors=GREY, linewidths=0.6))
        axes.plot(*curve.T, color=BLUE, linewidth=1.8, marker=marker, markersize=3, clip_on=False)
        axes.set(xlim=(0, limits[0]), ylim=(0, 1.03 * limits[1]))
        axes.set_title(label(name), fontsize=8.5, pad=3)
        outer = ticks if index + columns >= len(curves) else {}
        axes.set_xticks(list(outer), list(outer.values()))
        axes.set_yticks(_round_ticks(limits[1]) if index % columns == 0 else [])
    figure.supxlabel(x_name, fontsize=9)
    figure.supylabel(y_name, fontsize=9, x=0.008)
    return figure

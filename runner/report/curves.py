"""Convergence and the performance profile: a panel for each configuration, the others in grey.

Twenty lines in one plot cannot be told apart by any palette.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from runner.report.canvas import BLUE, GREY, WIDTH, label

Curves = dict[str, Any]  # an array of (x, y) rows for each configuration


def convergence_curves(runs: pd.DataFrame) -> Curves:
    """Mean deviation of the best so far. `runs` has `best` and the two trace columns.

    The points are the ends of the traces' bins, where thinning has lost nothing.
    """
    curves = {}
    for config, group in runs.groupby("config", sort=False):
        end = int(group["schedules"].max())
        bins = {(step << shift) - 1 for shift in range(end.bit_length()) for step in (4, 6)}
        points = np.array(sorted(point for point in {1, 2, end, *bins} if point <= end))
        total = np.zeros(len(points))
        traces = zip(group["trace_schedules"], group["trace_values"], group["best"], strict=True)
        for when, values, best in traces:
            reached = values[np.maximum(np.searchsorted(when, points, side="right") - 1, 0)]
            total += 100 * abs(best - reached) / abs(best)
        curves[config] = np.column_stack([points, total / len(group)])
    return curves


def convergence(curves: Curves) -> Figure:
    logged = {name: np.column_stack([np.log10(xy[:, 0]), xy[:, 1]]) for name, xy in curves.items()}
    right, top = np.concatenate(list(logged.values())).max(axis=0)
    powers = range(0, int(right) + 1, 1 + int(right) // 4)
    ticks = {float(power): EngFormatter(sep="")(10**power) for power in powers}
    limits = (max(right, 1), max(top, 0.01))
    return _panels(logged, limits, ticks, "schedules scored (log scale)", "mean deviation, %")


def profile(deviations: pd.DataFrame) -> Figure:
    right = 1.03 * max(float(deviations.to_numpy().max()), 0.01)
    curves = {}
    for config, column in deviations.items():
        steps = np.sort(column.to_numpy(float))
        shares = 100 * np.arange(len(steps) + 1) / len(steps)
        curves[config] = np.column_stack([[0, *steps.repeat(2), right], shares.repeat(2)])
    ticks = {tick: f"{tick:g}" for tick in _round_ticks(right)}
    return _panels(
        curves, (right, 100), ticks, "deviation from the best, %", "instances within it, %"
    )


def _round_ticks(limit: float) -> list[float]:
    return [t for t in MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0, limit) if 0 <= t <= limit]


def _panels(
    curves: Curves, limits: tuple[float, float], ticks: dict[float, str], x_name: str, y_name: str
) -> Figure:
    longest = max(len(label(name)) for name in curves)
    columns = min(len(curves), 5 if longest <= 22 else 4)
    rows = math.ceil(len(curves) / columns)
    height = 0.6 + (1.3 * rows if columns > 3 else 2.4)
    figure = Figure(figsize=(WIDTH, height))
    margins = {"left": 0.075, "right": 0.985, "bottom": 0.55 / height, "top": 1 - 0.25 / height}
    grid = figure.add_gridspec(rows, columns, wspace=0.12, hspace=0.35, **margins)
    for index, (name, curve) in enumerate(curves.items()):
        axes = figure.add_subplot(grid[index])
        axes.add_collection(LineCollection(list(curves.values()), colors=GREY, linewidths=0.6))
        axes.plot(*curve.T, color=BLUE, linewidth=1.8, clip_on=False)
        axes.set(xlim=(0, limits[0]), ylim=(0, 1.03 * limits[1]))
        axes.set_title(label(name), fontsize=8.5, pad=3)
        outer = ticks if index + columns >= len(curves) else {}
        axes.set_xticks(list(outer), list(outer.values()))
        axes.set_yticks(_round_ticks(limits[1]) if index % columns == 0 else [])
    figure.supxlabel(x_name, fontsize=9)
    figure.supylabel(y_name, fontsize=9, x=0.008)
    return figure

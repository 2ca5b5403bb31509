"""The figures with a line for each configuration.

Up to eight share one plot. More cannot be told apart by any palette, so each then gets a panel,
with the others in grey.
"""

import itertools
import math
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.ticker import EngFormatter, MaxNLocator

from runner.analysis.statistics import groups, shortfall
from runner.arrays import Floats
from runner.report.figures.style import (
    BLUE,
    GREY,
    PALETTE,
    WIDTH,
    Figure,
    framed,
    label,
    label_inches,
)

Curves = dict[str, Floats]  # an array of (x, y) rows for each configuration


def convergence_curves(runs: pd.DataFrame) -> Curves:
    """For each configuration, the mean shortfall of its best so far against the schedules.

    `runs` are scored, and have the two trace columns. The points are the ends of the traces' bins,
    where thinning has lost nothing.
    """
    curves = {}
    for config, group in groups(runs, "config"):
        end = int(group["schedules"].max())
        bins = {(step << shift) - 1 for shift in range(end.bit_length()) for step in (4, 6)}
        points = np.array(sorted(point for point in {1, 2, end, *bins} if point <= end))
        total = np.zeros(len(points))
        for run in group.to_dict("records"):
            passed = np.searchsorted(run["trace_schedules"], points, side="right")
            reached = np.maximum(passed - 1, 0)
            total += _shortfalls(run)[reached]
        curves[config] = np.column_stack([points, total / len(group)])
    return curves


def _shortfalls(run: Mapping[Hashable, Any]) -> Floats:
    """The shortfall at each point of one run's trace.

    A trace does not say which points were late, so that is inferred. A negative F was late. So was
    any value that a lower one replaced, as only being on time lets a lower value win.
    """
    values = np.asarray(run["trace_values"])
    late = np.full(len(values), run["too_late"])
    if run["on_time"] and run["objective"] == "protection":
        late |= (values < 0) | (values > np.minimum.accumulate(values[::-1])[::-1])
    return np.append(shortfall(values[:-1], run["best"], late[:-1]), run["shortfall"])


def convergence(curves: Curves) -> Figure:
    logged = {name: np.column_stack([np.log10(xy[:, 0]), xy[:, 1]]) for name, xy in curves.items()}
    right, top = np.concatenate(list(logged.values())).max(axis=0)
    powers = range(0, int(right) + 1, 1 + int(right) // 4)
    ticks = {float(power): EngFormatter(sep="")(10**power) for power in powers}
    limits = (max(right, 1), max(top, 0.01))
    return _lines(logged, limits, ticks, "schedules scored (log scale)", "mean shortfall, %")


def profile(shortfalls: pd.DataFrame) -> Figure:
    """For each configuration, the share of instances within each shortfall."""
    right = 1.03 * max(float(shortfalls.to_numpy().max()), 0.01)
    curves = {}
    for config, column in shortfalls.items():
        steps = np.sort(column.to_numpy(float))
        shares = 100 * np.arange(len(steps) + 1) / len(steps)
        curves[str(config)] = np.column_stack([[0, *steps.repeat(2), right], shares.repeat(2)])
    ticks = {tick: f"{tick:g}" for tick in _round_ticks(right)}
    return _lines(curves, (right, 100), ticks, "shortfall, %", "instances within it, %")


def factors(means: pd.DataFrame) -> Figure:
    """Each configuration's mean shortfall at each level. `means` has a column for each level."""
    places = 0.3 + np.arange(len(means.columns))
    curves = {str(config): np.column_stack([places, row]) for config, row in means.iterrows()}
    keys, levels = zip(
        *(zip(*re.findall(r"(\w+)=(\S+)", name), strict=True) for name in means.columns),
        strict=True,
    )
    ticks = dict(zip(places, map("\n".join, levels), strict=True))
    limits = places[-1] + 0.3, max(np.nanmax(means.to_numpy(float)), 0.01)
    return _lines(curves, limits, ticks, " and ".join(keys[0]), "mean shortfall, %", marker="o")


def _lines(
    curves: Curves,
    limits: tuple[float, float],
    ticks: dict[float, str],
    x_name: str,
    y_name: str,
    marker: str = "",
) -> Figure:
    """Draws the curves from 0 to `limits`: in one plot with a legend, or if they are many in
    panels.
    """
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
    """Draws a small panel for each curve, with the others in grey.

    All are on one plot that is measured in inches, because a plot for each is several times as
    slow.
    """
    columns = 5 if max(len(label(name)) for name in curves) <= 22 else 4
    rows = math.ceil(len(curves) / columns)
    height, pitch = 0.55 + 1.3 * rows, (WIDTH - 0.65) / columns
    figure, axes = framed(height, 0, 0, 0, 0)
    axes.set(xlim=(0, WIDTH), ylim=(0, height))
    axes.set_axis_off()
    width, tall, notch = pitch - 0.18, 0.95, 0.04
    scale = np.array([width / limits[0], tall / (1.03 * limits[1])])
    others, own, rules = [], [], []
    for index, (name, curve) in enumerate(curves.items()):
        x, y = corner = 0.7 + pitch * (index % columns), height - 1.2 - 1.3 * (index // columns)
        others += [other * scale + corner for other in curves.values()]
        own.append(curve * scale + corner)
        rules.append([(x, y + tall), corner, (x + width, y)])
        axes.text(x + width / 2, y + tall + notch, label(name), ha="center", va="bottom", size=8.5)
        for tick, text in ticks.items() if index + columns >= len(curves) else ():
            rules.append([(at := x + tick * scale[0], y), (at, y - notch)])
            axes.text(at, y - 2 * notch, text, ha="center", va="top")
        for tick in _round_ticks(limits[1]) if index % columns == 0 else ():
            rules.append([(x, at := y + tick * scale[1]), (x - notch, at)])
            axes.text(x - 2 * notch, at, f"{tick:g}", ha="right", va="center")
    for lines, colour, weight in ((others, GREY, 0.6), (rules, "black", 0.8), (own, BLUE, 1.8)):
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=weight), autolim=False)
    if marker:
        axes.plot(*np.concatenate(own).T, marker, color=BLUE, markersize=3)
    figure.supxlabel(x_name, fontsize=9)
    figure.supylabel(y_name, fontsize=9, x=0.008)
    return figure

"""The figures with a line for each configuration.

Up to eight lines share one plot. More than eight lines are hard to tell apart by colour. In that
case each line gets its own panel, with the other lines in grey in the background.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.ticker import EngFormatter

from runner.report.figures.progress import Curves
from runner.report.figures.scales import Marked, Scale
from runner.report.figures.style import (
    GREY,
    PALETTE,
    WIDTH,
    Figure,
    Looks,
    framed,
    label,
    label_inches,
)
from runner.runs.levels import Levels


@dataclass(frozen=True)
class _Chart:
    """A line chart's curves and axes. The curves share one plot, or each gets its own panel."""

    curves: Curves
    looks: Looks
    x: Scale
    y: Scale
    x_name: str
    y_name: str
    marked: slice  # The points of each curve that get a marker.

    def drawn(self) -> Figure:
        return _panels(self) if len(self.curves) > len(PALETTE) else _one_plot(self)


def convergence(curves: Curves, effort_unit: str, looks: Looks, shortfall_unit: str) -> Figure:
    top = max(curve[:, 1].max() for curve in curves.values())
    y = Scale.fitting(top, [curve[-1, 1] for curve in curves.values()])
    return _over_effort(curves, effort_unit, looks, y, f"mean shortfall, {shortfall_unit}")


def time_to_target(curves: Curves, unit: str, looks: Looks, target: str) -> Figure:
    return _over_effort(curves, unit, looks, Scale(103), f"runs within {target} of the best, %")


def _over_effort(curves: Curves, unit: str, looks: Looks, y: Scale, y_name: str) -> Figure:
    """Draws curves with schedules or seconds on a logarithmic x-axis.

    Each curve gets a marker at its last point, so that a curve with only one point is visible.
    """
    powers = np.log10(np.concatenate([curve[:, 0] for curve in curves.values()]))
    first, last = math.floor(powers.min()), powers.max()
    shifted = {
        name: np.column_stack([np.log10(xy[:, 0]) - first, xy[:, 1]]) for name, xy in curves.items()
    }
    right = max(last - first, 1)
    written = EngFormatter(sep="") if unit == "schedules" else "{:g}".format
    steps = range(0, int(right + 0.01) + 1, 1 + int(right) // 5)
    x = Marked(
        1.03 * right, labels=tuple((step, written(10.0 ** (first + step))) for step in steps)
    )
    x_name = "schedules scored (log scale)" if unit == "schedules" else "seconds (log scale)"
    return _Chart(shifted, looks, x, y, x_name, y_name, slice(-1, None)).drawn()


def profile(shortfalls: pd.DataFrame, looks: Looks, unit: str) -> Figure:
    """For each configuration, draws the share of instances with a shortfall of at most x."""
    x, curves = Scale.fitting(float(shortfalls.to_numpy().max()), shortfalls.mean()), {}
    for config, column in shortfalls.items():
        steps = np.sort(column.to_numpy(float))
        shares = 100 * np.arange(len(steps) + 1) / len(steps)
        curves[str(config)] = np.column_stack([[0, *steps.repeat(2), x.top], shares.repeat(2)])
    names = f"shortfall, {unit}", "instances within it, %"
    return _Chart(curves, looks, x, Scale(103), *names, slice(0)).drawn()


def factors(means: pd.DataFrame, levels: Sequence[Levels], looks: Looks, unit: str) -> Figure:
    """Plots each configuration's mean shortfall at each factor level (each column of `means`)."""
    places = 0.3 + np.arange(len(means.columns))
    curves = {str(config): np.column_stack([places, row]) for config, row in means.iterrows()}
    keys = dict.fromkeys(key for of_column in levels for key, _ in of_column)
    # The columns can have different factors, such as a budget in steps and a budget in seconds. In
    # that case each tick label shows the factor's name as well as the value.
    are_keys_shared = all(len(of_column) == len(keys) for of_column in levels)
    ticks = [
        "\n".join(value if are_keys_shared else f"{key}={value}" for key, value in of_column)
        for of_column in levels
    ]
    x = Marked(places[-1] + 0.3, labels=tuple(zip(places, ticks, strict=True)))
    y = Scale.fitting(np.nanmax(means.to_numpy(float)), means.mean(axis=1).dropna())
    names = " and ".join(keys), f"mean shortfall, {unit}"
    return _Chart(curves, looks, x, y, *names, slice(None)).drawn()


def _one_plot(chart: _Chart) -> Figure:
    """Draws all the curves together, with the legend above them."""
    names = [label(name) for name in chart.curves]
    columns = max(1, min(len(names), int((WIDTH - 0.2) / (0.5 + label_inches(names)))))
    above = 0.15 + 0.17 * math.ceil(len(names) / columns)
    figure, axes = framed(2.9 + above, 0.58, 0.12, 0.55, above)
    lines = []
    for name, curve in chart.curves.items():
        colour, dashes, marker = chart.looks[name]
        marked = list(range(len(curve))[chart.marked])
        lines += axes.plot(
            *curve.T,
            color=colour,
            linestyle=dashes,
            linewidth=1.3,
            marker=marker if marked else "",
            markevery=marked or None,
            markersize=5,
            clip_on=False,
        )
    chart.x.apply(axes, "x", chart.x_name)
    chart.y.apply(axes, "y", chart.y_name)
    axes.grid(color=GREY, linewidth=0.4)
    legend = axes.legend(
        lines,
        ["x"] * len(lines),
        loc="upper center",
        bbox_to_anchor=(0.5, 1),
        bbox_transform=figure.transFigure,
        ncols=columns,
        frameon=False,
        handlelength=3,
        columnspacing=1,
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        # The legend is created with dummy labels and gets the real names here, because matplotlib
        # would leave out a label that begins with "_".
        text.set_text(name)
    return figure


def _panels(chart: _Chart) -> Figure:
    """Draws a small panel for each curve, with the others in grey.

    All the panels are drawn on a single `Axes`, whose coordinates are inches. A separate `Axes` for
    each panel would be several times as slow.
    """
    left, tall, row_pitch, notch = 0.55, 0.8, 1.08, 0.03
    widest = label_inches([label(name) for name in chart.curves]) - 0.25
    columns = max(1, min(4, int((WIDTH - left) / widest)))
    height = 0.5 + row_pitch * math.ceil(len(chart.curves) / columns)
    pitch = (WIDTH - left) / columns
    figure, axes = framed(height, 0, 0, 0, 0)
    axes.set(xlim=(0, WIDTH), ylim=(0, height))
    axes.set_axis_off()
    width = pitch - 0.14
    curves = [
        np.column_stack([width * chart.x.shares(xy[:, 0]), tall * chart.y.shares(xy[:, 1])])
        for xy in chart.curves.values()
    ]
    x_ticks, y_ticks = _placed(chart.x, width), _placed(chart.y, tall)
    # The grey curves are joined into one line with gaps, because matplotlib saves one line far
    # faster than many lines.
    all_in_one = np.vstack([piece for curve in curves for piece in (curve, [np.nan, np.nan])])
    others, own, rules = [], [], []
    for index, (name, curve) in enumerate(zip(chart.curves, curves, strict=True)):
        row, column = divmod(index, columns)
        x, y = corner = left + pitch * column, height - 0.22 - tall - row_pitch * row
        others.append(all_in_one + corner)
        own.append(curve + corner)
        rules.append([(x, y + tall), corner, (x + width, y)])
        axes.text(x + width / 2, y + tall + notch, label(name), ha="center", va="bottom")
        for along, text in x_ticks if index + columns >= len(curves) else ():
            rules.append([(x + along, y), (x + along, y - notch)])
            axes.text(x + along, y - 2 * notch, text, ha="center", va="top")
        for up, text in y_ticks if column == 0 else ():
            rules.append([(x, y + up), (x - notch, y + up)])
            axes.text(x - 2 * notch, y + up, text, ha="right", va="center")
    colours, dashes, markers = zip(*(chart.looks[name] for name in chart.curves), strict=True)
    for lines in (
        LineCollection(others, colors=GREY, linewidths=0.5),
        LineCollection(rules, colors="black", linewidths=0.7),
        LineCollection(own, colors=colours, linestyles=list(dashes), linewidths=1.4),
    ):
        axes.add_collection(lines, autolim=False)
    for curve, colour, marker in zip(own, colours, markers, strict=True):
        if len(points := curve[chart.marked]):
            axes.plot(*points.T, marker, color=colour, markersize=3.5)
    figure.supxlabel(chart.x.name(chart.x_name), y=0.04 / height)
    figure.supylabel(chart.y.name(chart.y_name), x=0.008)
    return figure


def _placed(scale: Scale, length: float) -> list[tuple[float, str]]:
    """A panel's ticks as (position in inches, label). Ticks that would overlap are left out."""
    ticks, placed = scale.ticks(2), list[tuple[float, str]]()
    for at, text in zip(length * scale.shares(list(ticks)), ticks.values(), strict=True):
        if not placed or at - placed[-1][0] > 0.22:
            placed.append((at, text))
    return placed

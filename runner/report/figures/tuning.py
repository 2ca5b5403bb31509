"""The figure that shows how each tuned parameter affects a candidate's rank."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from runner.report.figures import style
from runner.tuning.space import Candidate, Choice, Range, Space

_PANELS_IN_A_ROW = 3
_BINS = 8
_PANEL_INCHES = 1.45


def effects(
    space: Space, standings: Sequence[tuple[Candidate, float]], winner: Candidate
) -> style.Figure:
    """Draws a panel for each parameter, with the candidates' mean rank by the parameter's value."""
    count = len(space.parameters)
    rows, columns = math.ceil(count / _PANELS_IN_A_ROW), min(count, _PANELS_IN_A_ROW)
    figure = style.Figure(figsize=(style.WIDTH, 0.3 + rows * _PANEL_INCHES), layout="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    points = space.points([candidate for candidate, _ in standings])
    ranks = pd.Series([rank for _, rank in standings])
    for parameter, positions, panel in zip(space.parameters, points.T, panels, strict=False):
        _draw(panel, parameter, pd.Series(positions), ranks)
        if parameter.name in winner:
            place = parameter.position(winner[parameter.name])
            panel.axvline(place, color=style.VERMILION, linestyle="--", linewidth=1)
    for unused in panels[count:]:
        unused.remove()
    panels[0].set_ylim(100, 0)
    figure.supylabel("Mean rank (0 is best)")
    return figure


def _draw(panel: Axes, parameter: Range | Choice, positions: pd.Series, ranks: pd.Series) -> None:
    if isinstance(parameter, Choice):
        bins, ticks, linestyle = positions, parameter.values, "none"
        labels, rotation = [style.label(value)[:14] for value in ticks], 40
    else:
        bins = np.floor(positions * _BINS).clip(upper=_BINS - 1)
        ticks, linestyle = list(dict.fromkeys(parameter.examples)), "-"
        labels, rotation = [f"{value:.4g}" for value in ticks], 0
    groups = ranks.groupby(bins)
    panel.errorbar(
        positions.groupby(bins).mean(),
        groups.mean(),
        groups.sem().fillna(0),
        color=style.BLUE,
        linestyle=linestyle,
        marker="o",
        markersize=3,
        linewidth=1,
    )
    places = [parameter.position(value) for value in ticks]
    alignment = "right" if rotation else "center"
    panel.set_xticks(places, labels, rotation=rotation, ha=alignment, fontsize=7)
    panel.set_xlim(-0.05, 1.05)
    panel.set_title(style.label(parameter.name), fontsize=8)

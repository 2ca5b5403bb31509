"""One schedule: its activities, its deadlines and the use of each resource."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from runner.report import canvas
from runner.runs.schema import Row
from runner.store.atomic import write_bytes
from solver import Project

_MOST_LABELLED = 130


def draw(project: Project, row: Row, path: Path) -> None:
    starts = np.array(row["starts"])
    finishes = starts + project.durations
    heights = [1.2 + 0.13 * min(len(starts), _MOST_LABELLED), *[0.7] * len(project.capacities)]
    with canvas.styled():
        figure = Figure(figsize=(canvas.WIDTH, 1 + sum(heights)), layout="constrained")
        bars, *uses = figure.subplots(
            len(heights), sharex=True, height_ratios=heights, squeeze=False
        )[:, 0]
        _activities(bars, starts, finishes)
        for resource, axes in enumerate(uses):
            _resource(axes, project, resource, starts, finishes)
        if row["objective"] == "protection":
            _milestones(bars, project, row)
        bars.set_xlim(0, 1.02 * max(1, row["makespan"], *row["deadlines"]))
        [bars, *uses][-1].set_xlabel("time")
        late = "" if row["on_time"] else ", late"
        figure.suptitle(f"{canvas.label(project.name)}: {row['objective']} {row['value']:g}{late}")
        write_bytes(path, canvas.saved(figure, path.suffix[1:].lower()))


def _activities(axes: Any, starts: Any, finishes: Any) -> None:
    shown = [j for j in np.argsort(starts, kind="stable") if finishes[j] > starts[j]]
    boxes = [
        [(starts[j], y - 0.4), (finishes[j], y - 0.4), (finishes[j], y + 0.4), (starts[j], y + 0.4)]
        for y, j in enumerate(shown)
    ]
    axes.add_collection(PolyCollection(boxes, facecolors=canvas.BLUE))
    every = 1 + len(shown) // _MOST_LABELLED
    axes.set_yticks(range(0, len(shown), every), [str(j + 1) for j in shown[::every]], fontsize=7)
    axes.set(ylim=(len(shown), -1), ylabel="activity")


def _resource(axes: Any, project: Project, resource: int, starts: Any, finishes: Any) -> None:
    demands = np.array([demand[resource] for demand in project.demands])
    times, events = np.unique(np.concatenate([starts, finishes]), return_inverse=True)
    use = np.bincount(events, np.concatenate([demands, -demands])).cumsum()
    capacity = project.capacities[resource]
    axes.fill_between(times, use, step="post", color=canvas.SKY, linewidth=0)
    axes.axhline(capacity, color="black", linewidth=0.8, linestyle=":")
    axes.set(
        ylim=(0, 1.15 * max(capacity, 1)), yticks=sorted({0, capacity}), ylabel=f"R{resource + 1}"
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _milestones(axes: Any, project: Project, row: Row) -> None:
    across = {"ymin": 0, "ymax": 1, "transform": axes.get_xaxis_transform()}
    axes.vlines(
        row["deadlines"], color=canvas.VERMILION, linestyle="--", label="deadline", **across
    )
    axes.vlines(row["completions"], color="#555555", linestyle=":", label="completion", **across)
    top = axes.secondary_xaxis("top")
    names = [canvas.label(milestone.name) for milestone in project.milestones]
    top.set_xticks(
        row["deadlines"], names, rotation=0 if max(map(len, names)) < 4 else 30, ha="left"
    )
    axes.legend(loc="lower left", frameon=False)

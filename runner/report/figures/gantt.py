"""The Gantt chart of one schedule: its activities, milestones and use of each resource."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from runner.arrays import Ints
from runner.display.escaping import plural
from runner.report.figures import style
from runner.report.figures.style import Figure
from solver import Project
from solver.model.feasibility import Feasibility
from solver.model.project import checked_project

_MOST_LABELLED = 130
_MOST_LANES = 24
_COLOURS = (*style.PALETTE[:6], "#882255", "#999933")
_UNNEEDED = "#BBBBBB"


def gantt(project: Project, starts: Sequence[int]) -> Figure:
    """Draws a Gantt chart of a schedule.

    Each activity's bar has the colour of the milestone that needs the activity. If several
    milestones need the activity, the milestone with the earliest deadline gives the colour.
    """
    return chart(project, starts, "")


def chart(project: Project, starts: Sequence[int], remark: str) -> Figure:
    """Draws the same chart as `gantt`, with `remark` added to the title."""
    begins = Feasibility(checked_project(project)).checked(starts, "the schedule")
    ends = begins + project.durations
    ranked = sorted(range(len(project.milestones)), key=lambda m: project.milestones[m].deadline)
    completions = [int(ends[list(milestone.activities)].max()) for milestone in project.milestones]
    late = sum(done > m.deadline for done, m in zip(completions, project.milestones, strict=True))
    lanes = [0.15 + 0.3 * min(len(ranked), _MOST_LANES)] if ranked else []
    row = 0.17 if len(begins) <= 30 else 0.125
    heights = [
        *lanes,
        0.4 + row * min(len(begins), _MOST_LABELLED),
        *[0.45] * len(project.capacities),
    ]
    with style.styled():
        figure = Figure(figsize=(style.WIDTH, 1 + sum(heights)), layout="constrained")
        plots = list(
            figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        )
        end = max(1, ends.max(), *(milestone.deadline for milestone in project.milestones))
        unit = f", in units of {project.time_unit:.15g}" if project.time_unit else ""
        plots[-1].set(xlim=(0, 1.02 * end), xlabel=f"time{unit}")
        plots[-1].xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if ranked:
            _milestones(plots.pop(0), project, ranked, completions)
        _activities(plots[0], project, ranked, begins, ends)
        for resource, axes in enumerate(plots[1:]):
            _resource(axes, project, resource, begins, ends)
        standing = ""
        if ranked:
            standing = f", {plural(late, 'milestone')} late" if late else ", on time"
        name = f"{style.label(project.name)}: " if project.name else ""
        figure.suptitle(f"{name}makespan {ends.max()}{standing}{remark}", wrap=True)
    return figure


def _colour(rank: int) -> str:
    return _COLOURS[rank % len(_COLOURS)]


def _milestones(axes: Axes, project: Project, ranked: list[int], completions: list[int]) -> None:
    """Draws a row for each milestone, with a line from the completion time to the deadline."""
    names, texts = [], []
    for rank, index in enumerate(ranked):
        done, due = completions[index], project.milestones[index].deadline
        axes.plot(
            [done, due], [rank] * 2, color=_colour(rank), linestyle="-" if done <= due else ":"
        )
        axes.plot(done, rank, "o" if done <= due else "X", color=_colour(rank), clip_on=False)
        axes.plot(due, rank, "|", color="black", markersize=10, markeredgewidth=1.5)
        reserve = f"reserve {due - done}" if done <= due else f"LATE by {done - due}"
        names.append(style.label(project.milestones[index].name))
        texts.append(f"completion {done}, deadline {due}, {reserve}")
    rows = range(0, len(ranked), 1 + (len(ranked) - 1) // _MOST_LANES)
    axes.set_yticks(rows, names[:: rows.step])
    # A milestone's completion, deadline and reserve are written above the milestone's line, because
    # there is no room beside the plot.
    numbers = axes.secondary_yaxis("right")
    numbers.set_yticks([row - 0.22 for row in rows], texts[:: rows.step], ha="right", va="bottom")
    numbers.tick_params(length=0, pad=0)
    numbers.spines["right"].set_visible(False)
    axes.set(ylim=(len(ranked) - 0.6, -0.8), ylabel="milestone" if len(ranked) > 2 else "")
    axes.grid(axis="y", color=style.GREY, linewidth=0.4)


def _activities(
    axes: Axes, project: Project, ranked: list[int], starts: Ints, finishes: Ints
) -> None:
    """Draws the activities as bars, grouped by the first milestone that needs each activity."""
    first = {j: rank for rank in reversed(range(len(ranked))) for j in project.needs[ranked[rank]]}
    shown = sorted(
        np.flatnonzero(finishes > starts).tolist(),
        key=lambda j: (first.get(j, len(ranked)), starts[j]),
    )
    boxes = [
        [(starts[j], y - 0.4), (finishes[j], y - 0.4), (finishes[j], y + 0.4), (starts[j], y + 0.4)]
        for y, j in enumerate(shown)
    ]
    other = _UNNEEDED if ranked else style.BLUE
    colours = [_colour(first[j]) if j in first else other for j in shown]
    axes.add_collection(PolyCollection(boxes, facecolors=colours))
    # Each deadline is a dashed vertical line. The line extends from the top of the plot down to the
    # last bar that has the milestone's colour.
    for rank, last in {first[j]: y for y, j in enumerate(shown) if j in first}.items():
        deadline = project.milestones[ranked[rank]].deadline
        axes.vlines(deadline, -1, last + 0.5, color=_colour(rank), linestyle="--", linewidth=1)
    every = 1 + len(shown) // _MOST_LABELLED
    names = [style.label(project.activity_label(j)) for j in shown[::every]]
    axes.set_yticks(range(0, len(shown), every), names)
    axes.set(ylim=(len(shown), -1), ylabel="" if project.activity_names else "activity")


def _resource(axes: Axes, project: Project, resource: int, starts: Ints, finishes: Ints) -> None:
    """Draws the use of one resource over time, with a dotted line at the resource's capacity."""
    demands = np.array([demand[resource] for demand in project.demands])
    times, events = np.unique(np.concatenate([starts, finishes]), return_inverse=True)
    use = np.bincount(events, np.concatenate([demands, -demands])).cumsum()
    capacity = project.capacities[resource]
    axes.fill_between(times, use, step="post", color="#9DB4C0", linewidth=0)
    axes.axhline(capacity, color="black", linewidth=0.8, linestyle=":")
    axes.set(ylim=(0, 1.15 * max(capacity, 1)), yticks=sorted({0, capacity}))
    axes.set_ylabel(
        style.label(project.resource_label(resource)), rotation=0, ha="right", va="center"
    )

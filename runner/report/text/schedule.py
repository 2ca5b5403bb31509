"""Describes one run as text, and writes the run's schedule as CSV."""

import csv
import io
import itertools
import textwrap
from collections.abc import Mapping, Sequence

from runner.display.escaping import for_csv, listing, plural, printable
from runner.display.layout import aligned, wrapped
from runner.report.text import chances
from runner.runs.columns import RunRow
from runner.runs.schema import METRIC
from solver import Milestone, Project
from solver.model.uncertainty import StressOptions, StressOutcome
from solver.objectives.base import Objective


def as_text(
    project: Project,
    row: RunRow,
    objective: Objective,
    stress: tuple[StressOptions, StressOutcome] | None = None,
) -> str:
    """What `solve` and `show` print: the value, the milestones and the schedule."""
    standing = [value_in_words(row, objective)] if objective.value_format else []
    if row["deadlines"]:
        planned = " as planned" if objective.is_uncertain else ""
        standing.append(("on time" if row["on_time"] else "LATE") + planned)
    known = f", best known {row['best_known']}" if row["best_known"] else ""
    lines = [
        f"{row['instance']}: {', '.join([*standing, 'makespan'])} {row['makespan']} "
        f"(critical path {row['critical_path']}{known})",
        f"{row['config']}, seed {row['seed']}: {plural(row['schedules'], 'schedule')} "
        f"in {row['seconds']:.2f} s",
        *_record(row),
    ]
    if unit := project.time_unit:
        lines.append(
            f"Times are in units of {unit:.15g}, so the makespan is {row['makespan'] * unit:.15g} "
            "in the table's own time."
        )
    if row.get("deadlines_impossible"):
        lines.append("The deadlines are proven impossible: no schedule meets them all.")
    if row.get("proven_optimal"):
        lines.append(f"Proven optimal{'' if row['on_time'] else ' among the late schedules'}.")
    elif row.get("bound") is not None:
        lines.append(f"Not proven optimal; the bound is {row['bound']:g}.")
    if row["deadlines"]:
        shares = stress and stress[1].milestone_shares
        more = {"chance": [f"{share:.1%}" for share in shares]} if shares else {}
        lines += ["", *default_milestones(row), *_milestone_table(project, row, more)]
    if stress:
        lines += ["", *chances.described(objective, *stress)]
    order = row.get("order")
    if project.activity_names:
        header, *tasks = _schedule(project, row)
        lines += ["", *(["The order to keep to:"] if order else [])]
        lines += aligned([header, *(tasks if order else sorted(tasks, key=lambda t: int(t[1])))])
    else:
        lines += ["", *wrapped(f"starts: {' '.join(map(str, row['starts']))}")]
        if order:
            lines += ["", *wrapped(f"order to keep to: {' '.join(str(j + 1) for j in order)}")]
    return "\n".join(map(printable, lines))


def value_in_words(row: RunRow, objective: Objective) -> str:
    return f"{objective.name_in_words} {row['value']:{objective.value_format}}"


def _record(row: RunRow) -> list[str]:
    """A line with the run's metrics, preceded by CPU time and peak memory if memory is known."""
    entries = [
        f"{name.removeprefix(METRIC)} {value:,.15g}"
        for name, value in row.items()
        if name.startswith(METRIC) and isinstance(value, float)
    ]
    if row["peak_memory_mb"] is not None:
        entries[:0] = [f"{row['cpu_seconds']:.2f} s of CPU", f"{row['peak_memory_mb']:,.0f} MB"]
    return wrapped("; ".join(entries)) if entries else []


def default_milestones(row: RunRow) -> list[str]:
    if row["slack"] is None:
        return []
    return [
        f"The project brought no milestones, and got default milestones: {row['milestone_count']} "
        f"with slack {row['slack']:g}."
    ]


def as_csv(project: Project, row: RunRow) -> str:
    stream = io.StringIO()
    header, *tasks = _schedule(project, row)
    if project.time_unit:
        header.append("time_unit")
        tasks = [[*cells, f"{project.time_unit:.15g}"] for cells in tasks]
    rows = [map(for_csv, cells) for cells in [header, *tasks]]
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def _schedule(project: Project, row: RunRow) -> list[list[str]]:
    """The schedule as rows of cells: a header, then each activity's times and resource demands.

    If the run has an activity list (`order`), the rows follow the order of that list. An extra
    column gives each activity's position in the list.
    """
    resources, order = map(project.resource_label, range(len(project.capacities))), row.get("order")
    lines = [["task", "start", "finish", "duration", *resources, *(["order"] if order else [])]]
    for place, activity in enumerate(order or range(len(project.durations)), start=1):
        start, duration = row["starts"][activity], project.durations[activity]
        numbers = [start, start + duration, duration, *project.demands[activity]]
        lines.append([project.activity_label(activity), *map(str, numbers + [place] * bool(order))])
    return lines


def _milestone_table(project: Project, row: RunRow, more: Mapping[str, Sequence[str]]) -> list[str]:
    cells = [["milestone", "deadline", "completion", "reserve", "protection", *more]]
    for m, done, share, *rest in zip(
        project.milestones, row["completions"], row["protections"], *more.values(), strict=True
    ):
        cells.append(
            [m.name, f"{m.deadline}", f"{done}", f"{m.deadline - done}", f"{share:.4f}", *rest]
        )
    lists = ["activities", *(_activities(project, m) for m in project.milestones)]
    rows = [[*row, listed] for row, listed in zip(cells, lists, strict=True)]
    return aligned(rows, left=(0, len(cells[0])))


def _activities(project: Project, milestone: Milestone) -> str:
    """Briefly lists a milestone's activities, by name or as ranges of activity numbers."""
    if project.activity_names:
        return listing([project.activity_label(activity) for activity in milestone.activities], 6)
    words = []
    for _, pairs in itertools.groupby(
        enumerate(milestone.activities), lambda pair: pair[1] - pair[0]
    ):
        numbers = [str(activity + 1) for _, activity in pairs]
        words += numbers if len(numbers) < 3 else [f"{numbers[0]}-{numbers[-1]}"]
    return textwrap.shorten(
        " ".join(words), 45, placeholder=f" ... ({len(milestone.activities)} in all)"
    )

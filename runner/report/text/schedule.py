"""One run, as text and as a CSV of its schedule."""

import csv
import io
import itertools
import textwrap
from collections.abc import Mapping, Sequence

from runner.display.escaping import for_csv, listing, plural, printable
from runner.display.layout import aligned, wrapped
from runner.runs.columns import RunRow
from runner.runs.schema import METRIC
from solver import Milestone, Project
from solver.model.uncertainty import StressOptions, StressOutcome


def as_text(
    project: Project, row: RunRow, stress: tuple[StressOptions, StressOutcome] | None = None
) -> str:
    """What `solve` and `show` print: the value, the milestones and the schedule."""
    protection = row["objective"] == "protection"
    value = f"protection {row['value']:.6f}, {'on time' if row['on_time'] else 'LATE'}, "
    known = f", best known {row['best_known']}" if row["best_known"] else ""
    lines = [
        f"{row['instance']}: {value if protection else ''}makespan {row['makespan']} "
        f"(critical path {row['critical_path']}{known})",
        f"{row['config']}, seed {row['seed']}: {plural(row['schedules'], 'schedule')} "
        f"in {row['seconds']:.2f} s",
        *_record(row),
    ]
    if row.get("deadlines_impossible"):
        lines.append("The deadlines are proven impossible: no schedule meets them all.")
    if row.get("proven_optimal"):
        lines.append(f"Proven optimal{'' if row['on_time'] else ' among the late schedules'}.")
    elif row.get("bound") is not None:
        lines.append(f"Not proven optimal; the bound is {row['bound']:g}.")
    if protection:
        shares = stress and stress[1].milestone_shares
        more = {"chance": [f"{share:.1%}" for share in shares]} if shares else {}
        lines += ["", *default_milestones(row), *_milestone_table(project, row, more)]
    if stress:
        options, outcome = stress
        held = f"Every deadline holds in {outcome.on_time_share:.1%}. " if protection else ""
        lines += [
            "",
            f"Stress test: {options}.",
            f"{held}The expected makespan is {outcome.mean_makespan:.1f}.",
        ]
    if project.activity_names:
        header, *tasks = _schedule(project, row["starts"])
        lines += ["", *aligned([header, *sorted(tasks, key=lambda task: int(task[1]))])]
    else:
        lines += ["", *wrapped(f"starts: {' '.join(map(str, row['starts']))}")]
    return "\n".join(map(printable, lines))


def _record(row: RunRow) -> list[str]:
    """A line with what was recorded of a user's run, if it is one."""
    found = [
        f"{name.removeprefix(METRIC)} {value:,.15g}"
        for name, value in row.items()
        if name.startswith(METRIC) and isinstance(value, float)
    ]
    if row["peak_memory_mb"] is not None:
        found[:0] = [f"{row['cpu_seconds']:.2f} s of CPU", f"{row['peak_memory_mb']:,.0f} MB"]
    return wrapped("; ".join(found)) if found else []


def default_milestones(row: RunRow) -> list[str]:
    if row["slack"] is None:
        return []
    return [
        f"The project brought no milestones, and got default milestones: {row['milestone_count']} "
        f"with slack {row['slack']:g}."
    ]


def as_csv(project: Project, starts: Sequence[int]) -> str:
    stream = io.StringIO()
    rows = [map(for_csv, row) for row in _schedule(project, starts)]
    csv.writer(stream, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def _schedule(project: Project, starts: Sequence[int]) -> list[list[str]]:
    """The header and a row for each activity, with its times and demands."""
    resources = map(project.resource_label, range(len(project.capacities)))
    rows = [["task", "start", "finish", "duration", *resources]]
    for activity, (start, duration) in enumerate(zip(starts, project.durations, strict=True)):
        numbers = start, start + duration, duration, *project.demands[activity]
        rows.append([project.activity_label(activity), *map(str, numbers)])
    return rows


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
    """A milestone's activities in brief: a few names, or ranges of numbers."""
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

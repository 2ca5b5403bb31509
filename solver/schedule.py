"""What `decode` and `solve` return."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from solver.project import Project


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """`starts[k]` belongs to activity k. The milestone tuples are empty under makespan."""

    objective: str
    value: float
    on_time: bool
    makespan: int
    starts: tuple[int, ...]
    deadlines: tuple[int, ...]
    completions: tuple[int, ...]
    protections: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Result(Schedule):
    """The best schedule of a search, and the effort spent. The last three are `cp-sat`'s."""

    steps: int
    schedules: int
    seconds: float
    trace_schedules: tuple[int, ...]
    trace_values: tuple[float, ...]
    bound: float | None = None
    proven_optimal: bool | None = None
    deadlines_impossible: bool | None = None


def describe(project: Project, makespan: bool, finish: Sequence[int]) -> dict[str, Any]:
    """The fields of a `Schedule` that follow from its finish times."""
    milestones = () if makespan else project.milestones
    completions = tuple(max(map(finish.__getitem__, m.activities)) for m in milestones)
    return {
        "objective": "makespan" if makespan else "protection",
        "makespan": max(finish),
        "starts": tuple(map(int.__sub__, finish, project.durations)),
        "deadlines": tuple(milestone.deadline for milestone in milestones),
        "completions": completions,
        "protections": tuple(
            (milestone.deadline - completions[index]) / project._works[index]
            for index, milestone in enumerate(milestones)
        ),
    }

"""What `decode` and `solve` return."""

from dataclasses import dataclass, field
from typing import Any

from solver.model.project import Project


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """A schedule's start times and derived measures. `starts[k]` is the start of activity k.

    `deadlines`, `completions` and `protections` are empty if the objective ignores milestones.
    """

    objective: str
    value: float
    on_time: bool
    makespan: int
    starts: tuple[int, ...]
    deadlines: tuple[int, ...]
    completions: tuple[int, ...]
    protections: tuple[float, ...]
    # The activity list that produced the schedule. It is None unless durations are random.
    order: tuple[int, ...] | None = None
    # Whether default milestones were generated, because the project had none of its own.
    default_milestones: bool = field(default=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Result(Schedule):
    """The best schedule of a search, and the effort spent.

    Only `cp-sat` fills in `bound`, `proven_optimal` and `deadlines_impossible`.
    """

    steps: int
    schedules: int
    seconds: float
    trace_schedules: tuple[int, ...]
    trace_values: tuple[float, ...]
    # Equality ignores `trace_seconds`, `cpu_seconds` and `peak_memory_mb`.
    trace_seconds: tuple[float, ...] = field(compare=False)
    cpu_seconds: float = field(compare=False)
    # Peak memory is measured only for users' algorithms.
    peak_memory_mb: float | None = field(default=None, compare=False)
    metrics: dict[str, float] = field(default_factory=dict, hash=False)
    bound: float | None = None
    proven_optimal: bool | None = None
    deadlines_impossible: bool | None = None


def measures_of(project: Project, finish: Any, durations: Any) -> dict[str, Any]:
    """Computes a `Schedule`'s fields, except `objective` and `value`, from the finish times.

    `finish` and `durations` are arrays.
    """
    times = finish.tolist()
    deadlines = tuple([milestone.deadline for milestone in project.milestones])
    completions, protections = [], []
    for deadline, last, work in zip(deadlines, project.last_needed, project.works, strict=True):
        completions.append(max([times[activity] for activity in last]))
        protections.append((deadline - completions[-1]) / work)
    return {
        "on_time": min(protections, default=0) >= 0,
        "makespan": int(finish.max()),
        "starts": tuple((finish - durations).tolist()),
        "deadlines": deadlines,
        "completions": tuple(completions),
        "protections": tuple(protections),
    }

"""What `decode` and `solve` return."""

from dataclasses import dataclass, field
from typing import Any

from solver.model.project import Project
from solver.model.weights import Weights, weighted_sum


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Start times, and all that follows from them. `starts[k]` belongs to activity k.

    The milestone tuples are empty under makespan.
    """

    objective: str
    value: float
    on_time: bool
    makespan: int
    starts: tuple[int, ...]
    deadlines: tuple[int, ...]
    completions: tuple[int, ...]
    protections: tuple[float, ...]
    order: tuple[int, ...] | None = None  # under uncertainty, the list that gave the schedule
    # Whether the project had no milestones, so that those of the benchmark rule stood in.
    default_milestones: bool = field(default=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Result(Schedule):
    """The best schedule of a search, and the effort spent. The last three are `cp-sat`'s."""

    steps: int
    schedules: int
    seconds: float
    trace_schedules: tuple[int, ...]
    trace_values: tuple[float, ...]
    # Two results that differ only in these three are equal.
    trace_seconds: tuple[float, ...] = field(compare=False)
    cpu_seconds: float = field(compare=False)
    peak_memory_mb: float | None = field(default=None, compare=False)  # of users' algorithms
    metrics: dict[str, float] = field(default_factory=dict, hash=False)
    bound: float | None = None
    proven_optimal: bool | None = None
    deadlines_impossible: bool | None = None


def fields_of_schedule(
    project: Project, weights: Weights, finish: Any, durations: Any
) -> dict[str, Any]:
    """The fields of the `Schedule` that has these finish times.

    `finish` and `durations` are arrays. F is added up as the kernels do.
    """
    times, makespan = finish.tolist(), int(finish.max())
    deadlines = tuple([m.deadline for m in project.milestones]) if weights else ()
    completions, protections = [], []
    for deadline, last, work in zip(deadlines, project.last_needed, project.works, strict=False):
        completions.append(max([times[activity] for activity in last]))
        protections.append((deadline - completions[-1]) / work)
    return {
        "objective": "protection" if weights else "makespan",
        "value": weighted_sum(weights, protections) if weights else float(makespan),
        "on_time": min(protections, default=0) >= 0,
        "makespan": makespan,
        "starts": tuple((finish - durations).tolist()),
        "deadlines": deadlines,
        "completions": tuple(completions),
        "protections": tuple(protections),
    }

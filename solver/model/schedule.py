"""What `decode` and `solve` return."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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


def describe(project: Project, weights: Weights, finish: Sequence[int]) -> Schedule:
    """Builds the `Schedule` that has these finish times. F is added up as the kernels do."""
    milestones = project.milestones if weights else ()
    completions = tuple(max(map(finish.__getitem__, m.activities)) for m in milestones)
    protections = tuple(
        (milestone.deadline - completions[index]) / project.works[index]
        for index, milestone in enumerate(milestones)
    )
    return Schedule(
        objective="protection" if weights else "makespan",
        value=weighted_sum(weights, protections) if weights else float(max(finish)),
        on_time=min(protections, default=0) >= 0,
        makespan=max(finish),
        starts=tuple(map(int.__sub__, finish, project.durations)),
        deadlines=tuple(milestone.deadline for milestone in milestones),
        completions=completions,
        protections=protections,
    )

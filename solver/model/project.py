"""Projects and milestones. Both are immutable, and are validated when they are built."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

from solver.errors import ProjectError
from solver.model import graph, limits


def _whole(value: Any, what: str, most: int) -> int:
    """Returns `value` as an integer from 0 to `most`, or raises an error that names `what`."""
    if type(value) is int and 0 <= value <= most:
        return value
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or value % 1 != 0:
        raise ProjectError(f"{what} must be a whole number, not {value!r}")
    if not 0 <= int(value) <= most:
        raise ProjectError(f"{what} must be between 0 and {most:,}, not {value}")
    return int(value)


def _items(values: Any, what: str) -> tuple[Any, ...]:
    """Returns `values` as a tuple. Text, mappings and non-iterables are refused."""
    if not isinstance(values, str | bytes | Mapping):
        try:
            return tuple(values)
        except TypeError:
            pass
    raise ProjectError(f"{what} must be a list, not {values!r}")


def _wholes(values: Any, what: str, most: int = limits.QUANTITY) -> tuple[int, ...]:
    return tuple([_whole(value, what, most) for value in _items(values, what)])


@dataclass(frozen=True, init=False)
class Milestone:
    """A deadline for some activities (counted from 0) and all their ancestors."""

    name: str
    deadline: int
    activities: tuple[int, ...]

    def __init__(self, name: str, deadline: int, activities: Iterable[int]) -> None:
        members = _wholes(activities, f"the activities of milestone {name!r}")
        if not members:
            raise ProjectError(f"milestone {name!r} has no activities; list at least one")
        vars(self).update(
            name=str(name),
            deadline=_whole(deadline, f"the deadline of milestone {name!r}", limits.DEADLINE),
            activities=tuple(sorted(set(members))),
        )


@dataclass(frozen=True, init=False, repr=False)
class Project:
    """A single-mode RCPSP instance. Activities count from 0 in code, and from 1 in messages."""

    durations: tuple[int, ...]
    demands: tuple[tuple[int, ...], ...]
    capacities: tuple[int, ...]
    successors: tuple[tuple[int, ...], ...]
    milestones: tuple[Milestone, ...]
    name: str
    # The names of activities and resources are empty unless the project was read from a table.
    activity_names: tuple[str, ...]
    resource_names: tuple[str, ...]
    # The length of one period, in the time unit of the user's table. None if the user gave no
    # length.
    time_unit: float | None

    def __init__(
        self,
        durations: Iterable[int],
        demands: Iterable[Iterable[int]],
        capacities: Iterable[int],
        successors: Iterable[Iterable[int]],
        milestones: Iterable[Milestone] = (),
        name: str = "",
        activity_names: Iterable[str] = (),
        resource_names: Iterable[str] = (),
        time_unit: float | None = None,
    ) -> None:
        vars(self).update(
            activity_names=tuple(map(str, activity_names)),
            resource_names=tuple(map(str, resource_names)),
            time_unit=time_unit,
        )
        vars(self).update(capacities=_wholes(capacities, "capacities"), name=str(name))
        columns = [
            _items(durations, "durations"),
            _items(demands, "demands"),
            _items(successors, "successors"),
        ]
        self._check_sizes(*map(len, columns))
        rows = [
            self._checked_activity(activity, len(columns[0]), *row)
            for activity, row in enumerate(zip(*columns, strict=True))
        ]
        fields = ("durations", "demands", "successors")
        vars(self).update(zip(fields, zip(*rows, strict=True), strict=True))
        self._check_acyclic()
        vars(self).update(milestones=_items(milestones, "milestones"))
        self._check_milestones()

    def __repr__(self) -> str:
        return (
            f"Project({self.name!r}, {len(self.durations)} activities, "
            f"{len(self.capacities)} resources, {len(self.milestones)} milestones)"
        )

    def __hash__(self) -> int:
        return hash((self.digest, len(self.milestones)))

    def activity_label(self, activity: int) -> str:
        """The activity's label in tables and charts: its name, or else its number in the file."""
        return self.activity_names[activity] if self.activity_names else str(activity + 1)

    def resource_label(self, resource: int) -> str:
        return self.resource_names[resource] if self.resource_names else f"R{resource + 1}"

    def mention_activity(self, activity: int) -> str:
        """The activity's label in error messages: its name in quotes, or else its number."""
        return repr(self.activity_names[activity]) if self.activity_names else str(activity + 1)

    def mention_resource(self, resource: int) -> str:
        """The resource's label in error messages: its name in quotes, or else its number."""
        return repr(self.resource_names[resource]) if self.resource_names else str(resource + 1)

    @cached_property
    def predecessors(self) -> tuple[tuple[int, ...], ...]:
        return graph.reverse(self.successors)

    @property
    def real_activities(self) -> range:
        """All activities except the dummy start and end, which have duration 0.

        A dummy start is the first activity and has no predecessor. A dummy end is the last activity
        and has no successor.
        """
        first = int(self.durations[0] == 0 and not self.predecessors[0])
        end = len(self.durations) - (self.durations[-1] == 0 and not self.successors[-1])
        return range(first, max(first, end))

    @cached_property
    def critical_path(self) -> int:
        """The makespan when resources are ignored."""
        return max(self.earliest_finishes)

    @cached_property
    def topological_order(self) -> tuple[int, ...]:
        return tuple(graph.topological_order(self.successors, self.predecessors))

    @cached_property
    def earliest_finishes(self) -> tuple[int, ...]:
        """Each activity's earliest finish when resources are ignored."""
        return tuple(
            graph.earliest_finishes(self.topological_order, self.predecessors, self.durations)
        )

    @cached_property
    def needs(self) -> tuple[frozenset[int], ...]:
        """For each milestone, its activities and all their ancestors."""
        return tuple(graph.with_ancestors(m.activities, self.predecessors) for m in self.milestones)

    @cached_property
    def last_needed(self) -> tuple[list[int], ...]:
        """For each milestone, the activities in its `needs` that have no successor in that set.

        The milestone is complete once all of these activities have finished.
        """
        return tuple(graph.last_among(needed, self.successors) for needed in self.needs)

    @cached_property
    def works(self) -> tuple[int, ...]:
        """For each milestone, the total duration of its activities and all their ancestors."""
        return tuple(sum(self.durations[j] for j in needed) for needed in self.needs)

    @cached_property
    def digest(self) -> bytes:
        """A hash of the durations, demands, capacities and arcs, but not names or milestones."""
        content = [self.durations, self.demands, self.capacities, self.successors]
        return hashlib.blake2b(json.dumps(content).encode(), digest_size=16).digest()

    def with_milestones(self, milestones: Sequence[Milestone]) -> "Project":
        """A copy with other milestones. The network is not checked again."""
        copy = object.__new__(Project)
        vars(copy).update(vars(self), milestones=tuple(milestones))
        for outdated in ("needs", "last_needed", "works"):
            vars(copy).pop(outdated, None)
        copy._check_milestones()
        return copy

    def _check_sizes(self, durations: int, demands: int, successors: int) -> None:
        check_size(durations, len(self.capacities))
        if not durations == demands == successors:
            raise ProjectError(
                f"there are {durations} durations, {demands} rows of demands and {successors} "
                "lists of successors; give one of each for every activity"
            )
        named = (self.activity_names, durations), (self.resource_names, len(self.capacities))
        if any(names and len(names) != count for names, count in named):
            raise ProjectError("give a name for every activity or resource, or for none")

    def _checked_activity(
        self, activity: int, count: int, duration: Any, demands: Any, successors: Any
    ) -> tuple[int, tuple[int, ...], tuple[int, ...]]:
        """Validates and returns one activity's duration, demands and successors."""
        part = "demands"
        try:
            duration = _whole(duration, "the duration", limits.QUANTITY)
            demands = _wholes(demands, "demands")
            self._check_demands(duration, demands)
            part = "successors"
            successors = tuple(sorted(set(_wholes(successors, "successors"))))
            if successors and successors[-1] >= count:
                raise ProjectError(
                    f"its successor {successors[-1] + 1} is unknown; activities are 1 to {count}"
                )
        except ProjectError as error:
            raise ProjectError(
                f"activity {self.mention_activity(activity)}: {error}", activity, part
            ) from None
        return duration, demands, successors

    def _check_demands(self, duration: int, demands: tuple[int, ...]) -> None:
        if len(demands) != len(self.capacities):
            raise ProjectError(
                f"{len(demands)} demands for {len(self.capacities)} resources; give one for each"
            )
        for resource, capacity in enumerate(self.capacities):
            if duration and demands[resource] > capacity:
                raise ProjectError(
                    f"its demand of {demands[resource]} for resource "
                    f"{self.mention_resource(resource)} is above the capacity of {capacity}; "
                    "lower the demand or raise the capacity"
                )

    def _check_acyclic(self) -> None:
        if stuck := set(range(len(self.durations))).difference(self.topological_order):
            cycle = graph.find_cycle(self.predecessors, stuck)
            members = " -> ".join(map(self.mention_activity, [*cycle, cycle[0]]))
            raise ProjectError(
                f"activities {members} form a cycle; remove one of these arcs",
                cycle[-1],
                "successors",
            )

    def _check_milestones(self) -> None:
        if len(self.milestones) > limits.MILESTONES:
            raise ProjectError(f"the limit is {limits.MILESTONES:,} milestones; give fewer")
        for milestone in self.milestones:
            if not isinstance(milestone, Milestone):
                raise ProjectError(f"milestones must be Milestone objects, not {milestone!r}")
            check_milestone(milestone, self)


def check_size(activities: int, resources: int) -> None:
    """Refuses a project that has no activities, or too many activities or resources."""
    if activities < 1:
        raise ProjectError("there are no activities; a project needs at least one")
    if activities > limits.ACTIVITIES_WITH_DUMMIES:
        raise ProjectError(
            f"{activities:,} activities are past the limit of {limits.ACTIVITIES:,} "
            "and two dummies; split the project"
        )
    if resources > limits.RESOURCES:
        raise ProjectError(
            f"{resources:,} resources are past the limit of {limits.RESOURCES}; "
            "leave out those that never bind"
        )


def check_milestone(milestone: Milestone, project: Project) -> None:
    """Refuses a milestone if it lists an unknown activity, or if all its work takes no time."""
    count = len(project.durations)
    if milestone.activities[-1] >= count:
        raise ProjectError(
            f"milestone {milestone.name!r} names the unknown activity "
            f"{milestone.activities[-1] + 1}; activities are 1 to {count}"
        )
    if not any(project.earliest_finishes[activity] for activity in milestone.activities):
        raise ProjectError(
            f"milestone {milestone.name!r} has no work: all that it needs has duration 0, so its "
            "protection is undefined; add an activity that takes time"
        )


def checked_project(project: Any) -> Project:
    """Refuses anything but a `Project`. For example, a user might pass a file's path by mistake."""
    if not isinstance(project, Project):
        raise ProjectError(f"expected a Project, not {project!r}; read a file with read_project")
    return project

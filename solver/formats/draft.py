"""Collects a project's data while its file is read, and records the line number of each value."""

import re
from dataclasses import dataclass, field

from solver.errors import ProjectError
from solver.formats.text import refusal
from solver.model.project import Milestone, Project, check_size

# An RCPSP/max file writes each time lag in square brackets.
LAG = re.compile(r"\s\[-?[0-9]+\]")
TIME_LAGS = (
    "it has time lags (RCPSP/max), which are not supported; "
    "give a project whose activities follow their predecessors with no lag"
)


@dataclass
class Draft:
    """A project that is still being read. `build` validates it, and locates errors by line."""

    source: str
    capacities: list[int] = field(default_factory=list)
    durations: list[int] = field(default_factory=list)
    demands: list[list[int]] = field(default_factory=list)
    successors: list[list[int]] = field(default_factory=list)
    activity_names: list[str] = field(default_factory=list)
    resource_names: list[str] = field(default_factory=list)
    milestones: list[Milestone] = field(default_factory=list)
    time_unit: float | None = None
    # Line numbers for error messages. The key is the `part` and `activity` of a `ProjectError`.
    lines: dict[tuple[str, int | None], int] = field(default_factory=dict)

    def check_size(self, activities: int, resources: int, line: int) -> None:
        """Refuses too many activities or resources, before memory is allocated for them."""
        try:
            check_size(activities, resources)
        except ProjectError as error:
            raise refusal(self.source, line, str(error)) from None

    def add_demands(self, duration: int, demands: list[int], line: int) -> None:
        """Adds the next activity's duration and demands."""
        self.lines["demands", len(self.durations)] = line
        self.durations.append(duration)
        self.demands.append(demands)

    def add_successors(self, numbers: list[int], line: int) -> None:
        """Adds the next activity's successors. `numbers` are as in the file, counted from 1."""
        if 0 in numbers:
            raise refusal(self.source, line, "successor 0 is unknown; activities count from 1")
        self.lines["successors", len(self.successors)] = line
        self.successors.append([number - 1 for number in numbers])

    def build(self, name: str) -> Project:
        try:
            return Project(
                self.durations,
                self.demands,
                self.capacities,
                self.successors,
                self.milestones,
                name,
                self.activity_names,
                self.resource_names,
                self.time_unit,
            )
        except ProjectError as error:
            line = self.lines.get((error.part, error.activity))
            raise refusal(self.source, line, str(error)) from None

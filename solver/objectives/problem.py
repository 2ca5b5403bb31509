"""A project with its objective: all that a run needs to know of what it solves."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from solver.model.project import Milestone, Project
from solver.objectives import registry
from solver.objectives.base import Objective

_NETWORK = ("durations", "demands", "capacities", "successors")


@dataclass(frozen=True)
class ProblemDefinition:
    """A project, and an objective that is fitted to it."""

    project: Project
    objective: Objective

    @classmethod
    def of(cls, project: Project, objective: Objective) -> Self:
        """Fits the objective to a project that has whatever milestones the objective needs."""
        return cls(project, objective.fitted_to(project))

    @cached_property
    def scored_project(self) -> Project:
        """The project, without its milestones if the objective ignores them."""
        is_whole = self.objective.uses_milestones or not self.project.milestones
        return self.project if is_whole else self.project.with_milestones(())

    @cached_property
    def text(self) -> str:
        """The form in which the problem is stored, sent and hashed. It holds no names.

        This text is part of the results format: a change to it gives every run another id.
        """
        project = self.scored_project
        fields = {
            **{name: getattr(project, name) for name in _NETWORK},
            "milestones": [(m.deadline, m.activities) for m in project.milestones],
            **self.objective.identity,
        }
        return json.dumps(fields, sort_keys=True, separators=(",", ":"))

    @classmethod
    def from_text(cls, text: str) -> Self:
        fields = json.loads(text)
        milestones = [
            Milestone(str(number), *milestone)
            for number, milestone in enumerate(fields.pop("milestones"), start=1)
        ]
        project = Project(**{name: fields.pop(name) for name in _NETWORK}, milestones=milestones)
        return cls.of(project, registry.from_identity(fields))

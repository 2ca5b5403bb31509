"""The problem that a run solves: a project together with its objective."""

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
    """A project and its objective, with the objective's project-dependent settings filled in."""

    project: Project
    objective: Objective

    @classmethod
    def of(cls, project: Project, objective: Objective) -> Self:
        """Fits the objective to the project, which must already have any required milestones."""
        return cls(project, objective.fitted_to(project))

    @cached_property
    def scored_project(self) -> Project:
        """The project, without its milestones if the objective ignores them."""
        is_whole = self.objective.uses_milestones or not self.project.milestones
        return self.project if is_whole else self.project.with_milestones(())

    @cached_property
    def text(self) -> str:
        """The problem as JSON, for storing, sending and hashing. Names are left out.

        This text is part of the results format. Changing the text would change every run's id.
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

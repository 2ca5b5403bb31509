"""An instance as a plan records it: its names, its features and its known bounds."""

from dataclasses import replace
from typing import Any, Self

from pydantic import model_validator

from runner.runs import identity
from runner.runs.levels import Levels, name_with, parsed_from_old_name
from solver.formats.best_known import BestKnown
from solver.model.features import Features, features_of
from solver.model.project import Project
from solver.model.uncertainty import Uncertainty
from solver.objectives.problem import ProblemDefinition
from solver.support.validation import Record


class Instance(Record):
    """A named problem in a set, with the details that the report needs."""

    set: str
    base_set: str  # `set` without the suffix that shows `levels`, such as " slack=0.1"
    levels: Levels = ()
    name: str
    problem_id: str
    activities: int  # The dummy start and end activities are counted too.
    critical_path: int
    best_known: int | None = None
    lower_bound: int | None = None
    slack: float | None = None  # None unless a `MilestoneRule` generated the milestones
    milestone_count: int = 0
    features: Features | None = None  # None only in a plan written by Milesweep 0.1
    uncertainty: Uncertainty | None = None
    # The four fields below do not affect `problem_id`, so changing a name or the time unit does not
    # cause any run to be recomputed.
    activity_names: tuple[str, ...] = ()
    resource_names: tuple[str, ...] = ()
    milestone_names: tuple[str, ...] = ()
    time_unit: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_levels(cls, fields: Any) -> Any:
        """Adds `base_set` and `levels` to an instance that was saved by an earlier release.

        Those releases recorded the levels only as part of the set's name.
        """
        if isinstance(fields, dict) and "base_set" not in fields and "set" in fields:
            base_set, levels = parsed_from_old_name(str(fields["set"]))
            return {**fields, "base_set": base_set, "levels": levels}
        return fields

    @classmethod
    def of(
        cls,
        problem: ProblemDefinition,
        set_name: str,
        slack: float | None,
        known: BestKnown | None = None,
        levels: Levels = (),
    ) -> Self:
        project, milestones = problem.project, problem.scored_project.milestones
        return cls(
            set=name_with(set_name, levels),
            base_set=set_name,
            levels=levels,
            name=project.name,
            problem_id=identity.digest(problem.text),
            activities=len(project.durations),
            critical_path=project.critical_path,
            best_known=known.best if known else None,
            lower_bound=known.lower_bound if known else None,
            slack=slack,
            milestone_count=len(milestones),
            features=features_of(project),
            uncertainty=problem.objective.uncertainty,
            activity_names=project.activity_names,
            resource_names=project.resource_names,
            milestone_names=tuple(m.name for m in milestones) if slack is None else (),
            time_unit=project.time_unit,
        )

    def named(self, project: Project) -> Project:
        """Returns `project` with its original names and time unit, which a stored problem lacks."""
        milestones = [
            replace(milestone, name=name)
            for milestone, name in zip(project.milestones, self.milestone_names, strict=False)
        ]
        return replace(
            project,
            name=self.name,
            milestones=tuple(milestones) or project.milestones,
            activity_names=self.activity_names,
            resource_names=self.resource_names,
            time_unit=self.time_unit,
        )

"""Adds the instances' features to a plan stored by version 0.1, which did not record features."""

import tomllib
from collections.abc import Mapping

from runner.runs.instance import Instance
from runner.runs.plan import Plan
from solver import add_milestones
from solver.model.features import features_of
from solver.model.milestones import MilestoneRule
from solver.objectives.problem import ProblemDefinition


def completed(plan: Plan, problems: Mapping[str, str]) -> Plan:
    """Returns a copy of the plan, with each instance's features worked out from its problem."""
    rule = MilestoneRule(**tomllib.loads(plan.source).get("milestones", {}))
    instances = [
        _completed(i, ProblemDefinition.from_text(problems[i.problem_id]), rule)
        for i in plan.instances
    ]
    return plan.model_copy(update={"instances": instances})


def _completed(instance: Instance, problem: ProblemDefinition, rule: MilestoneRule) -> Instance:
    project = problem.project
    has_default_milestones = (
        len(project.milestones) == rule.count <= sum(map(bool, project.durations))
        and add_milestones(project, **rule.model_dump()).milestones == project.milestones
    )
    return instance.model_copy(
        update={
            "slack": rule.slack if has_default_milestones else None,
            "milestone_count": len(project.milestones),
            "features": features_of(project),
        }
    )

"""Puts an experiment file's parts together."""

import os
from functools import partial
from pathlib import Path

from runner.experiment import configs, file, instances
from runner.experiment.file import place
from runner.runs import identity
from runner.runs.identity import Case
from runner.runs.plan import MOST_RUNS, Instance, Plan
from runner.versions import versions
from solver import add_milestones
from solver.errors import InputError
from solver.model.milestones import MilestoneRule
from solver.model.weights import checked_weights
from solver.validation import validated


def resolve(experiment: str | os.PathLike[str], data: Path | None) -> tuple[Plan, dict[str, str]]:
    """The plan, and the text of each of its problems by id."""
    path = file.find(experiment)
    spec, text = file.read(path)
    with place(path):
        with place("[milestones]"):
            rule = validated(MilestoneRule, spec.milestones)
        checked_weights(spec.objective, spec.weights, len(spec.weights or ()))
        methods = configs.resolve(spec, path.parent)
        check_size = partial(_check_size, len(methods) * len(spec.seeds))
        planned, problems = [], {}
        for member in instances.resolve(spec, path.parent, data, check_size):
            project = member.project
            with place(f"instance {project.name}"):
                if spec.objective == "protection" and not project.milestones:
                    project = add_milestones(project, rule.count, rule.slack, rule.seed)
                weights = checked_weights(spec.objective, spec.weights, len(project.milestones))
            problem = Case(project, weights)
            planned.append(instance_of(problem, member.set, member.best_known))
            problems[planned[-1].problem_id] = problem.text
    plan = Plan(
        name=path.stem,
        objective=spec.objective,
        seeds=spec.seeds,
        instances=planned,
        configs=methods,
        run_timeout=spec.run_timeout,
        is_paper=spec == file.read(file.bundled()["paper"])[0],
        source=text,
        versions=versions(),
    )
    return plan, problems


def instance_of(problem: Case, set_name: str, best_known: int | None) -> Instance:
    return Instance(
        set=set_name,
        name=problem.project.name,
        problem_id=identity.digest(problem.text),
        activities=len(problem.project.durations),
        critical_path=problem.project.critical_path,
        best_known=best_known,
    )


def _check_size(runs_each: int, instances: int) -> None:
    if runs_each * instances > MOST_RUNS:
        raise InputError(
            f"the plan has at least {runs_each * instances:,} runs, past the limit of "
            f"{MOST_RUNS:,}; split it into several experiments"
        )

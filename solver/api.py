"""The public functions of `solver`. They import kernels late, as numba is slow to import."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from solver.algorithms.base import Algorithm, ListAlgorithm
from solver.errors import InputError, ObjectiveFailed, warn
from solver.hosting.functions import nesting
from solver.hosting.objectives.finding import find_objective
from solver.hosting.registry import configure
from solver.model.budget import Budget, budget_or_default
from solver.model.milestones import DEFAULT_RULE, MilestoneRule, milestones_by_rule
from solver.model.project import Project, checked_project
from solver.model.schedule import Result, Schedule
from solver.model.uncertainty import StressOptions, StressOutcome, checked_uncertainty
from solver.objectives.base import Objective
from solver.objectives.makespan import Makespan
from solver.objectives.problem import ProblemDefinition
from solver.objectives.uncertain import UncertainObjective
from solver.support.validation import checked_seed, validated


def add_milestones(project: Project, count: int = 4, slack: float = 0.5, seed: int = 0) -> Project:
    """A copy of the project with new milestones, whose deadlines one random schedule meets.

    That schedule's activities are cut into `count` groups by finish time, the last group holding
    all of them. A deadline is (1 + slack) times its group's completion, rounded up.
    """
    rule = validated(MilestoneRule, {"count": count, "slack": slack, "seed": seed})
    problem = ProblemDefinition(checked_project(project), Makespan())
    milestones = milestones_by_rule(
        project, rule, lambda order: _decode(problem, order, False).starts
    )
    return project.with_milestones(milestones)


def decode(
    project: Project,
    order: Sequence[int],
    decoder: str = "serial",
    *,
    objective: str | Callable[..., Any] | None = None,
    weights: Sequence[float] | None = None,
) -> Schedule:
    """The schedule of a list of all activities, counted from 0, each after its predecessors.

    The objective defaults to protection if the project has milestones, else to makespan.
    """
    default = "protection" if checked_project(project).milestones else "makespan"
    chosen = find_objective(objective or default).with_weights(weights)
    if chosen.is_uncertain:
        raise InputError(f"decode has no scenarios for {objective!r}; use stress(..., order=order)")
    parallel = validated(ListAlgorithm, {"decoder": decoder}).parallel
    problem = problem_for(project, chosen)
    schedule = nesting.on_enclosing_budget(project, lambda *_: _decode(problem, order, parallel))
    _check_value(problem, schedule)
    return replace(schedule, default_milestones=_lacks_milestones(project, chosen))


def _decode(problem: ProblemDefinition, order: Sequence[int], parallel: bool) -> Schedule:
    """Decodes one list, for arguments that are already checked."""
    from solver.algorithms.session import Session
    from solver.kernels.searches.single_steps import INVALID, score_order

    session = Session(problem, Budget(schedules=1), 0, parallel)
    session.load_order(order)
    if score_order(session.search, False)[0] == INVALID:
        raise session.invalid_order()
    return session.last()


def solve(
    project: Project,
    algorithm: str | Callable[..., Any] = "hybrid",
    *,
    objective: str | Callable[..., Any] = "protection",
    weights: Sequence[float] | None = None,
    steps: int | None = None,
    schedules: int | None = None,
    seconds: float | None = None,
    seed: int = 1,
    **params: Any,
) -> Result:
    """The best schedule that `algorithm` finds within the budget (default: 20,000 schedules).

    `algorithm` is a built-in name, `"file.py:function"`, `"package.module:function"` or a function
    `search(problem, rng, **params)`. A project without milestones gets the default ones.

    `objective` is a built-in name, or a function under `@solver.objective`, given in the same ways.
    The objectives `chance` and `expected-makespan` take `uncertainty={...}`, and their default
    budget is 2,000,000 schedules.
    """
    chosen = find_objective(objective).with_weights(weights)
    # Under the other objectives, an algorithm may have a parameter named `uncertainty`.
    if chosen.is_uncertain:
        chosen = chosen.under(checked_uncertainty(params.pop("uncertainty", None)))
    budget = budget_or_default(chosen.default_schedules, steps, schedules, seconds)
    configured, seed = configure(algorithm, params, budget), checked_seed(seed)
    configured.check_supports(chosen)
    configured.prepare()
    problem = problem_for(project, chosen)
    if configured.is_built_in:
        nesting.check_tracked(configured.name)
    if chosen.uncertainty:
        nesting.check_unseen(project, chosen.uncertainty)
        configured.load_kernels_for_uncertainty()
    result = nesting.on_enclosing_budget(
        project, partial(search, problem, configured, budget, seed)
    )
    _check_value(problem, result)
    return replace(result, default_milestones=_lacks_milestones(project, chosen))


def _check_value(problem: ProblemDefinition, schedule: Schedule) -> None:
    """Computes a user's objective once more, as a sweep does before it stores a row."""
    objective = problem.objective
    if not objective.is_built_in and (
        fault := objective.fault_in_value(schedule.value, problem.project, vars(schedule))
    ):
        raise ObjectiveFailed(fault)


def search(
    problem: ProblemDefinition,
    algorithm: Algorithm,
    budget: Budget,
    seed: int,
    most_schedules: int | None = None,
    most_seconds: float = math.inf,
) -> Result:
    """`solve` for arguments that are already checked, and an algorithm that is prepared."""
    from solver.algorithms.session import Session

    objective = problem.objective
    if not isinstance(objective, UncertainObjective):
        session = Session(problem, budget, seed, algorithm.parallel)
        session.restrict(most_schedules, most_seconds)
        return algorithm.run(session)
    from solver.algorithms.uncertain_session import UncertainSession

    if algorithm.parallel:
        warn("`decoder` plays no part under uncertainty, where the policy carries a list out")
    session = UncertainSession(problem, budget, seed)
    session.restrict(most_schedules, most_seconds)
    best = algorithm.run(session)
    return replace(best, value=objective.tested_value(session.project, best.starts, best.order))


def stress(
    project: Project,
    starts: Sequence[int],
    durations: str = "high",
    policy: str = "in-order",
    scenarios: int = 1000,
    seed: int = 0,
    order: Sequence[int] | None = None,
) -> StressOutcome:
    """How a schedule fares when real durations scatter around the planned ones.

    The policy follows `order`, which defaults to the order of the planned starts.
    """
    from solver.simulation import outcome_of

    given = {"durations": durations, "policy": policy, "scenarios": scenarios, "seed": seed}
    options = validated(StressOptions, given)
    nesting.check_unseen(checked_project(project), options)
    nesting.charge_scenarios(project, options.scenarios, starts, order)
    return outcome_of(project, starts, order, options)


def problem_for(project: Project, objective: Objective) -> ProblemDefinition:
    """Joins a project and an objective, adding default milestones if the objective needs some."""
    if _lacks_milestones(project, objective):
        project = add_milestones(project, **DEFAULT_RULE.fitted_to(project).model_dump())
    return ProblemDefinition.of(project, objective)


def _lacks_milestones(project: Project, objective: Objective) -> bool:
    return not checked_project(project).milestones and objective.uses_milestones

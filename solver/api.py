"""The package's functions. They import the kernels late, because numba is slow to import."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from solver.algorithms.base import Algorithm, ListAlgorithm
from solver.errors import InputError, warn
from solver.hosting.functions import nesting
from solver.hosting.registry import configure
from solver.model.budget import Budget, budget_or_default
from solver.model.milestones import DEFAULT_RULE, MilestoneRule, milestones_by_rule
from solver.model.operators import MINIMISED, UNCERTAIN
from solver.model.project import Project, checked_project
from solver.model.schedule import Result, Schedule
from solver.model.uncertainty import StressOptions, StressOutcome, Uncertainty, checked_uncertainty
from solver.model.weights import Weights, checked_weights
from solver.support.validation import checked_seed, validated


def add_milestones(project: Project, count: int = 4, slack: float = 0.5, seed: int = 0) -> Project:
    """A copy whose milestones, in place of any it had, are met by one random schedule.

    That schedule's activities are cut into `count` groups by finish time, the last group holding
    all of them. A deadline is (1 + slack) times its group's completion, rounded up.
    """
    rule = validated(MilestoneRule, {"count": count, "slack": slack, "seed": seed})
    milestones = milestones_by_rule(
        checked_project(project), rule, lambda order: _decode(project, None, order, False).starts
    )
    return project.with_milestones(milestones)


def decode(
    project: Project,
    order: Sequence[int],
    decoder: str = "serial",
    *,
    objective: str | None = None,
    weights: Sequence[float] | None = None,
) -> Schedule:
    """The schedule of a list of all activities, counted from 0, each after its predecessors.

    The objective defaults to protection if the project has milestones, else to makespan.
    """
    objective = objective or ("protection" if checked_project(project).milestones else "makespan")
    if objective in UNCERTAIN:
        raise InputError(f"decode has no scenarios for {objective!r}; use stress(..., order=order)")
    parallel = validated(ListAlgorithm, {"decoder": decoder}).parallel
    goal = with_goal(project, objective, weights)
    schedule = nesting.on_enclosing_budget(project, lambda *_: _decode(*goal, order, parallel))
    return replace(schedule, default_milestones=_lacks_milestones(project, objective))


def _decode(project: Project, weights: Weights, order: Sequence[int], parallel: bool) -> Schedule:
    """Decodes one list, for arguments that are already checked."""
    from solver.algorithms.session import Session
    from solver.kernels.searches.single_steps import INVALID, score_order

    session = Session(project, weights, Budget(schedules=1), 0, parallel)
    session.load_order(order)
    if score_order(session.search, False)[0] == INVALID:
        raise session.invalid_order()
    return session.last()


def solve(
    project: Project,
    algorithm: str | Callable[..., Any] = "hybrid",
    *,
    objective: str = "protection",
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

    The objectives `chance` and `expected-makespan` take `uncertainty={...}`, and their default
    budget is 2,000,000 schedules.
    """
    # Under the other objectives, an algorithm may have a parameter of that name.
    is_uncertain = objective in UNCERTAIN
    uncertainty = checked_uncertainty(params.pop("uncertainty", None)) if is_uncertain else None
    budget = budget_or_default(objective, steps, schedules, seconds)
    configured, seed = configure(algorithm, params, budget), checked_seed(seed)
    configured.prepare()
    goal = with_goal(project, objective, weights)
    if configured.is_built_in:
        nesting.check_tracked(configured.name)
    if uncertainty:
        nesting.check_unseen(project, uncertainty)
        configured.load_kernels_for_uncertainty()
    compute = partial(search, *goal, uncertainty, configured, budget, seed)
    result = nesting.on_enclosing_budget(project, compute)
    return replace(result, default_milestones=_lacks_milestones(project, objective))


def search(
    project: Project,
    weights: Weights,
    uncertainty: Uncertainty | None,
    algorithm: Algorithm,
    budget: Budget,
    seed: int,
    most_schedules: int | None = None,
    most_seconds: float = math.inf,
) -> Result:
    """`solve` for arguments that are already checked, and an algorithm that is prepared."""
    from solver.algorithms.session import Session

    if uncertainty is None:
        session = Session(project, weights, budget, seed, algorithm.parallel)
        session.restrict(most_schedules, most_seconds)
        return algorithm.run(session)
    from solver.algorithms.uncertain_session import UncertainSession

    if algorithm.parallel:
        warn("`decoder` plays no part under uncertainty, where the policy carries a list out")
    session = UncertainSession(project, weights, uncertainty, budget, seed)
    session.restrict(most_schedules, most_seconds)
    found = algorithm.run(session)
    return replace(
        found, value=tested_value(session.project, found.starts, found.order, uncertainty)
    )


def tested_value(
    project: Project, starts: Sequence[int], order: Sequence[int] | None, uncertainty: Uncertainty
) -> float:
    """A list's value under uncertainty: its chance, or without milestones its expected makespan."""
    from solver.simulation import outcome_of

    outcome = outcome_of(project, starts, order, uncertainty)
    return outcome.mean_makespan if outcome.on_time_share is None else outcome.on_time_share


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
    return outcome_of(project, starts, order, options)


def with_goal(
    project: Project, objective: str, weights: Sequence[float] | None
) -> tuple[Project, Weights]:
    """Returns the project and the weights to search with.

    If the objective needs them, a project without milestones gets the default ones.
    """
    if _lacks_milestones(project, objective):
        project = add_milestones(project, **DEFAULT_RULE.fitted_to(project).model_dump())
    return project, checked_weights(objective, weights, len(project.milestones))


def _lacks_milestones(project: Project, objective: str) -> bool:
    return not checked_project(project).milestones and objective not in MINIMISED

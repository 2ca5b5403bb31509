"""The public functions of `solver`.

Kernels are imported inside the functions, because numba is slow to import.
"""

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
from solver.model.uncertainty import StressOptions, StressOutcome
from solver.objectives.base import Objective
from solver.objectives.makespan import Makespan
from solver.objectives.problem import ProblemDefinition
from solver.objectives.uncertain import UncertainObjective
from solver.support.validation import checked_seed, validated


def add_milestones(project: Project, count: int = 4, slack: float = 0.5, seed: int = 0) -> Project:
    """Returns a copy of the project with `count` new milestones, derived from a random schedule.

    The activities of positive duration are sorted by their finish times in the random schedule, and
    cut into `count` consecutive groups. Each milestone covers one group, except that the last
    milestone covers all groups. A milestone's deadline is (1 + slack) times its completion time in
    the random schedule, rounded up. So the random schedule meets every deadline.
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
    """Turns an activity list into a schedule.

    `order` lists all activities, numbered from 0. Each activity must come after its predecessors.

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
    return replace(schedule, default_milestones=chosen.lacks_milestones(project))


def _decode(problem: ProblemDefinition, order: Sequence[int], parallel: bool) -> Schedule:
    """Decodes one activity list. The caller has already checked `problem` and `parallel`."""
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
    `search(problem, rng, **params)`. If the objective needs milestones and the project has none,
    default milestones are added.

    `objective` is a built-in name, or a function decorated with `@solver.objective`. Pass the
    function itself, or name it with a string as for `algorithm`. The objectives `chance` and
    `expected-makespan` take `uncertainty={...}`, and their default budget is 2,000,000 schedules.
    """
    chosen = find_objective(objective).with_weights(weights).taking_uncertainty(params)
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
    if chosen.uncertainty:  # The result's value comes from a stress test.
        nesting.charge_scenarios(project, chosen.uncertainty.scenarios, result.starts, result.order)
    _check_value(problem, result)
    return replace(result, default_milestones=chosen.lacks_milestones(project))


def _check_value(problem: ProblemDefinition, schedule: Schedule) -> None:
    """Calls a user's objective again to verify `schedule.value`. A sweep makes the same check."""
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
    """Runs the search. The caller has checked the arguments and called `algorithm.prepare`."""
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
    # This call is needed even without a cap, because it fits the scenarios to the budget.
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
    """Simulates a schedule under random durations that vary around the planned durations.

    `order` is the activity list that `policy` follows. By default, the activities are listed by
    their planned start times.
    """
    from solver.simulation import outcome_of

    given = {"durations": durations, "policy": policy, "scenarios": scenarios, "seed": seed}
    options = validated(StressOptions, given)
    nesting.check_unseen(checked_project(project), options)
    nesting.charge_scenarios(project, options.scenarios, starts, order)
    return outcome_of(project, starts, order, options)


def problem_for(project: Project, objective: Objective) -> ProblemDefinition:
    """Combines a project and an objective into a problem. Adds default milestones if needed."""
    if objective.lacks_milestones(checked_project(project)):
        project = add_milestones(project, **DEFAULT_RULE.fitted_to(project).model_dump())
    return ProblemDefinition.of(project, objective)

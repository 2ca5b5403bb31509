"""`decode` and `solve`. They import the kernels late, because numba is slow to import."""

import importlib.util
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

from solver.errors import InputError
from solver.milestones import add_milestones
from solver.project import Project
from solver.schedule import Result, Schedule
from solver.settings import (
    ALGORITHMS,
    Budget,
    CpSatParameters,
    ListParameters,
    Parameters,
    checked_seed,
    checked_weights,
    unknown,
    validated,
)
from solver.user_code import UserAlgorithm, check_call, own_arguments

DEFAULT_SCHEDULES = 20_000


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
    from solver.kernels.single_steps import INVALID, score_order
    from solver.session import Session

    objective = objective or ("protection" if _checked(project).milestones else "makespan")
    project, resolved = with_goal(project, objective, weights)
    decoder = validated(ListParameters, {"decoder": decoder}).decoder
    session = Session(project, resolved, Budget(schedules=1), 0, decoder)
    session.load_order(order)
    if score_order(session.search, False)[0] == INVALID:
        raise session.invalid_order()
    result = session.result()
    return Schedule(**{field.name: getattr(result, field.name) for field in fields(Schedule)})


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
    """
    budget = budget_or_default(steps, schedules, seconds)
    if isinstance(algorithm, str) and ":" in algorithm:
        algorithm = UserAlgorithm.find(algorithm).function
    parameters = checked_parameters(algorithm, params, budget)
    seed = checked_seed(seed)
    return search(*with_goal(project, objective, weights), algorithm, parameters, budget, seed)


def search(
    project: Project,
    weights: tuple[float, ...] | None,
    algorithm: str | Callable[..., Any],
    parameters: Parameters | dict[str, Any],
    budget: Budget,
    seed: int,
) -> Result:
    """`solve` for arguments that are already checked."""
    from solver import algorithms, custom
    from solver.session import Session

    if isinstance(parameters, dict):
        assert callable(algorithm)
        session = Session(project, weights, budget, seed, parameters["decoder"])
        return custom.run(session, algorithm, own_arguments(algorithm, parameters))
    session = Session(project, weights, budget, seed, getattr(parameters, "decoder", "serial"))
    if isinstance(parameters, CpSatParameters):
        from solver import exact

        return exact.run(session, parameters)
    return algorithms.run(session, parameters)


def budget_or_default(steps: Any, schedules: Any, seconds: Any) -> Budget:
    if steps is None and schedules is None and seconds is None:
        schedules = DEFAULT_SCHEDULES
    return validated(Budget, {"steps": steps, "schedules": schedules, "seconds": seconds})


def with_goal(
    project: Project, objective: str, weights: Sequence[float] | None
) -> tuple[Project, tuple[float, ...] | None]:
    if not _checked(project).milestones and objective == "protection":
        project = add_milestones(project)
    return project, checked_weights(objective, weights, len(project.milestones))


def checked_parameters(
    algorithm: str | Callable[..., Any], params: Mapping[str, Any], budget: Budget
) -> Parameters | dict[str, Any]:
    """With defaults filled in. A user's function gets a plain dictionary."""
    if callable(algorithm):
        check_call(algorithm, params)
        decoder = validated(ListParameters, {"decoder": params.get("decoder", "serial")}).decoder
        return {**params, "decoder": decoder}
    if not isinstance(algorithm, str) or algorithm not in ALGORITHMS:
        raise InputError(unknown("algorithm", algorithm, [*ALGORITHMS, "FILE.py:FUNCTION"]))
    if algorithm == "cp-sat":
        if importlib.util.find_spec("ortools") is None:
            raise InputError(
                "cp-sat needs OR-Tools, which comes with the extra 'exact': "
                "run  pip install '.[exact]'  in Milesweep's folder, or  pip install ortools"
            )
        if budget.seconds is None:
            raise InputError("cp-sat takes a budget in seconds; give one, such as seconds = 10")
    return validated(ALGORITHMS[algorithm], params)


def _checked(project: Any) -> Project:
    if not isinstance(project, Project):
        raise InputError(f"expected a Project, not {project!r}; read a file with read_project")
    return project

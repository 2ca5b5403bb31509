"""`@solver.objective`, by which a function becomes an objective."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solver.errors import InputError
from solver.model.project import Project
from solver.objectives.own import Direction

Function = Callable[..., Any]
USAGE = 'put @solver.objective("minimize") or @solver.objective("maximize") on top of it'


@dataclass(frozen=True, eq=False)
class Declaration:
    """The arguments of `@solver.objective`, the decorated function, and the returned `wrapper`."""

    function: Function
    direction: Direction
    data: Callable[[Project], Any] | None
    wrapper: Function


def declaration_of(function: Any) -> Declaration | None:
    """The `Declaration` that `@solver.objective` attached to a function, or None.

    An outer decorator might have copied the declaration onto its own wrapper.
    """
    return getattr(function, "_milesweep_objective", None)


def objective(
    direction: Direction, data: Callable[[Project], Any] | None = None
) -> Callable[[Function], Function]:
    """Marks `function(schedule)` as an objective. With `data`, it is `function(schedule, data)`.

    `direction` is "minimize" or "maximize". `data(project)` is called once for each instance, and
    returns an array, a number or a tuple of those. `@numba.njit` goes below this decorator.
    """
    if callable(direction):
        raise InputError(f"an objective needs its direction: {USAGE}")
    if direction not in ("minimize", "maximize"):
        raise InputError(
            f'the direction of an objective is "minimize" or "maximize", not {direction!r}'
        )
    if data is not None and not callable(data):
        raise InputError(
            "an objective's `data` is a function of the project: data=lambda project: ..."
        )

    def declare(function: Function) -> Function:
        if not callable(function):
            raise InputError(f"an objective is a function of a schedule, not {function!r:.60}")

        @functools.wraps(function, updated=())
        def wrapper(*arguments: Any, **options: Any) -> Any:
            return function(*arguments, **options)

        vars(wrapper)["_milesweep_objective"] = Declaration(function, direction, data, wrapper)
        return wrapper

    return declare

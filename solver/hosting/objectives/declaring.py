"""`@solver.objective`, by which a function becomes an objective."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from solver.errors import InputError
from solver.model.project import Project
from solver.objectives.own import Direction

Function = Callable[..., Any]
USAGE = 'put @solver.objective("minimize") or @solver.objective("maximize") on top of it'


@dataclass(frozen=True, eq=False)
class Declared:
    """What `@solver.objective` returns: the function, its direction and its `data` function.

    Calling this object calls the user's function.
    """

    function: Function
    direction: Direction
    data: Callable[[Project], Any] | None

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.function(*arguments, **options)


def objective(
    direction: Direction, data: Callable[[Project], Any] | None = None
) -> Callable[[Function], Declared]:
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

    def declare(function: Function) -> Declared:
        if not callable(function):
            raise InputError(f"an objective is a function of a schedule, not {function!r:.60}")
        return Declared(function, direction, data)

    return declare

"""`problem.budget` inside `@numba.njit`. As in Python, it is read like a dictionary."""

import operator
from typing import Any

from numba import types
from numba.extending import overload, overload_method, register_jitable

from solver.kernels.language.structs import Struct, StructType
from solver.model.budget import Budget


class _BudgetType(StructType): ...


class CompiledBudget(Struct, kind_of_type=_BudgetType):
    """A budget's limit in each of the three units. The limit is 0 in the two unused units."""

    steps: int
    schedules: int
    seconds: float


def compiled(budget: Budget) -> CompiledBudget:
    return CompiledBudget(
        steps=budget.steps or 0, schedules=budget.schedules or 0, seconds=budget.seconds or 0.0
    )


def _limit_in(budget: Any, unit: Any) -> Any:
    """A compiled function that reads one unit's limit, which is a float only for seconds.

    Returns None unless `unit` is a string literal, because numba must know the limit's type when
    compiling.
    """
    if not isinstance(budget, _BudgetType) or not isinstance(unit, types.StringLiteral):
        return None
    readers = {
        "steps": lambda budget: budget.steps,
        "schedules": lambda budget: budget.schedules,
        "seconds": lambda budget: budget.seconds,
    }
    return register_jitable(readers.get(unit.literal_value, lambda budget: 0))


@overload(operator.contains, prefer_literal=True, strict=False)
def _contains(budget: Any, unit: Any) -> Any:
    limit = _limit_in(budget, unit)
    return limit and (lambda budget, unit: limit(budget) > 0)


@overload(operator.getitem, prefer_literal=True, strict=False)
def _getitem(budget: Any, unit: Any) -> Any:
    def getitem(budget: Any, unit: str) -> Any:
        if not limit(budget):
            raise KeyError("the budget is in another unit")
        return limit(budget)

    limit = _limit_in(budget, unit)
    return limit and getitem


@overload_method(_BudgetType, "get", prefer_literal=True, strict=False)
def _get(budget: Any, unit: Any, default: Any = None) -> Any:
    limit = _limit_in(budget, unit)
    return limit and (
        lambda budget, unit, default=None: limit(budget) if limit(budget) else default
    )

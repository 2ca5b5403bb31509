"""The form that `problem` takes inside `@numba.njit`, with the same members as in Python.

numba calls each `@_method` function below while compiling the user's function, and passes types as
the arguments. The `@_method` function returns an inner function, which numba compiles and runs.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, get_args

import numpy as np
from numba import types
from numba.core import errors
from numba.extending import overload_method, register_jitable

from solver.algorithms.session import Session
from solver.errors import BudgetSpentError
from solver.hosting.functions import compiled_budget, compiled_metrics, compiled_schedules
from solver.hosting.functions.compiled_schedules import value_of
from solver.kernels.language.intrinsics import clock, exchange_atomically
from solver.kernels.language.spans import Floats, Ints, as_array, as_constant, zeros
from solver.kernels.language.structs import Struct, StructType, stand_in
from solver.kernels.language.user_code import next_uint64
from solver.kernels.searches import schedules
from solver.kernels.searches.building_blocks import (
    CROSS,
    DRAW,
    EVALUATE,
    JUSTIFY,
    MOVE,
    ORDER_BY,
    PROGRESS,
    BuildingBlocks,
    serve,
)
from solver.kernels.searches.single_steps import DONE, INVALID, SPENT
from solver.model.metrics import TOO_MANY
from solver.model.operators import CROSSOVERS, MOVES
from solver.model.priorities import RuleName, priorities
from solver.model.project import Project
from solver.support.validation import index_of
from solver.views.project import ProjectTables, Rows, attribute, rows_of, tables_of

_RULES = get_args(RuleName)
_serve, _submit = serve.linked(), schedules.submit.linked()


class InvalidOrder(ValueError):
    """Raised for an invalid activity list.

    The list stays in `search.order`, so that the uncompiled caller can say what is wrong with it.
    """


class InfeasibleSchedule(ValueError):
    """Raised for infeasible start times.

    The times stay in `submission`, so that the uncompiled caller can say what is wrong with them.
    """


class _ProblemType(StructType):
    """numba's type of `CompiledProblem`. A struct needs a type of its own to have methods."""


class CompiledProblem(Struct, kind_of_type=_ProblemType):
    """The struct that stands in for `problem` in compiled code."""

    project: ProjectTables
    maximize: bool
    budget: compiled_budget.CompiledBudget
    flat_weights: Floats  # The objective's weights. Empty if it has no weights.
    rule_keys: Rows
    blocks: BuildingBlocks
    submission: schedules.Submission
    shown: compiled_schedules.ShownSchedule
    metrics: compiled_metrics.Metrics
    busy: Ints  # A lock (1 while held), because a compiled search can use several threads.


def expose(problem: object, session: Session, blocks: BuildingBlocks) -> CompiledProblem:
    """Lets `problem` be passed to compiled code, for as long as the returned struct is kept."""
    project, size = session.problem.scored_project, session.network.size
    tables = tables_of(project, with_names=True)
    struct = CompiledProblem(
        project=tables,
        maximize=session.objective.maximize,
        budget=compiled_budget.compiled(session.budget),
        flat_weights=np.array(session.objective.weights or (), np.float64),
        rule_keys=_rule_keys(project),
        blocks=blocks,
        submission=schedules.Submission(
            starts=zeros(size),
            finish=zeros(size + 1),
            by_start=zeros(size),
            by_finish=zeros(size),
            demands=tables.flat_demands,
            capacities=tables.flat_capacities,
            in_use=zeros(len(project.capacities)),
        ),
        shown=compiled_schedules.shown_for(session),
        metrics=compiled_metrics.no_metrics(),
        busy=zeros(1),
    )
    stand_in(struct, problem)
    return struct


@lru_cache(maxsize=16)
def _rule_keys(project: Project) -> Rows:
    return rows_of([priorities(project, rule) for rule in _RULES])


attribute(_ProblemType, "spent", lambda self: _progress(self))
attribute(_ProblemType, "seconds_left", lambda self: _seconds_left(self.blocks.search.effort))
attribute(_ProblemType, "weights", lambda self: as_constant(self.flat_weights))
attribute(_ProblemType, "last", lambda self: _schedule(self, False))
attribute(_ProblemType, "best", lambda self: _schedule(self, True))


@register_jitable
def _schedule(problem: Any, is_best: bool) -> Any:
    """The best or the last schedule, or None if no schedule has been scored yet."""
    if not problem.blocks.search.effort.schedules:
        return None
    _lock(problem)
    schedule = compiled_schedules.schedule_of(problem, is_best)
    _unlock(problem)
    return schedule


@register_jitable
def _seconds_left(effort: Any) -> float:
    limit: float = effort.seconds_limit
    return max(0.0, limit - (clock() - effort.began)) if limit else np.inf


@register_jitable(forceinline=True)
def _lock(problem: Any) -> None:
    """Takes the problem's lock."""
    while exchange_atomically(problem.busy, 1):
        pass


@register_jitable(forceinline=True)
def _unlock(problem: Any) -> None:
    exchange_atomically(problem.busy, 0)


@register_jitable(forceinline=True)
def _unlock_and_check(problem: Any, outcome: int) -> None:
    """Releases the lock, and raises an error if `outcome` is `SPENT` or `INVALID`."""
    _unlock(problem)
    if outcome == SPENT:
        raise BudgetSpentError
    if outcome == INVALID:
        raise InvalidOrder("invalid order: each activity must come once, after its predecessors")


@register_jitable(forceinline=True)
def _check_length(problem: Any, values: Any) -> None:
    if len(values) != len(problem.blocks.keys):
        raise ValueError("a list needs one entry for each activity")


@register_jitable(forceinline=True)
def _put(target: Any, values: Any) -> None:
    for at in range(len(values)):
        target[at] = values[at]


@register_jitable(forceinline=True)
def _lock_and_load(problem: Any, order: Any) -> None:
    """Takes the lock, and copies an activity list to where the kernels read it."""
    _lock(problem)
    _put(as_array(problem.blocks.search.order), order)


@register_jitable(forceinline=True)
def _seed(rng: Any) -> Any:
    return np.int64(next_uint64(rng.bit_generator) >> np.uint64(1))


@register_jitable
def _progress(problem: Any) -> Any:
    _lock(problem)
    share = _serve(problem.blocks, PROGRESS, 0, 0)[1]
    _unlock(problem)
    return share


@register_jitable
def _served(problem: Any, operation: int, operator: int, seed: int) -> Any:
    """Carries out an operation and releases the lock. Returns the activity list and its value.

    The returned array is allocated only after the check of `outcome`, because numba does not free
    arrays when an exception is raised.
    """
    outcome, score = _serve(problem.blocks, operation, operator, seed)
    if outcome != DONE:
        _unlock_and_check(problem, outcome)
    order = np.empty(len(problem.blocks.keys), np.int64)
    _put(order, as_array(problem.blocks.search.order))
    _unlock(problem)
    return order, value_of(problem, score)


def _position_in(kind: str, names: Sequence[str], name: Any) -> Any:
    """Returns a compiled function that maps an operator's name to the operator's number.

    A string literal is looked up once, while compiling. Any other name is looked up at each call.
    """
    if isinstance(name, types.StringLiteral):
        known = index_of(kind, name.literal_value, names)
        return register_jitable(lambda name: known)
    message = f"unknown {kind}; choose from: {', '.join(names)}"

    def look_up(name: str) -> int:
        for index in range(len(names)):
            if names[index] == name:
                return index
        raise ValueError(message)

    return register_jitable(look_up)


def _check_integers(*orders: Any) -> None:
    if not all(isinstance(getattr(order, "dtype", None), types.Integer) for order in orders):
        raise errors.TypingError("an order must be an array or a list of integers")


def _method(name: str) -> Any:
    return overload_method(_ProblemType, name, prefer_literal=True, strict=False)


@_method("evaluate")
def _evaluate(problem: Any, order: Any) -> Any:
    _check_integers(order)

    def evaluate(problem: Any, order: Any) -> float:
        _check_length(problem, order)
        _lock_and_load(problem, order)
        outcome, score = _serve(problem.blocks, EVALUATE, 0, 0)
        _unlock_and_check(problem, outcome)
        return value_of(problem, score)  # type: ignore[no-any-return]

    return evaluate


@_method("evaluate_many")
def _evaluate_many(problem: Any, orders: Any) -> Any:
    def evaluate_many(problem: Any, orders: Any) -> Any:
        values = np.empty(len(orders))
        for row in range(len(orders)):
            values[row] = problem.evaluate(orders[row])
        return values

    return evaluate_many


@_method("submit")
def _submit_starts(problem: Any, starts: Any) -> Any:
    if not isinstance(getattr(starts, "dtype", None), types.Integer | types.Float):
        raise errors.TypingError("start times must be an array or a list of numbers")

    def submit(problem: Any, starts: Any) -> float:
        _check_length(problem, starts)
        for start in starts:
            if start % 1 != 0:
                raise ValueError("a schedule needs whole start times")
        blocks, submission = problem.blocks, problem.submission
        _lock(problem)
        _put(as_array(submission.starts), starts)
        outcome, score = _submit(blocks, submission)
        if outcome == INVALID:
            _unlock(problem)
            raise InfeasibleSchedule("the submitted schedule is infeasible")
        if outcome == DONE and blocks.search.simulate:
            # With uncertain durations, the activities are sorted by their start times, and the
            # resulting activity list is scored.
            _put(as_array(blocks.keys), starts)
            _serve(blocks, ORDER_BY, 0, 0)
            outcome, score = _serve(blocks, EVALUATE, 0, 0)
            blocks.trial_is_last = False
        _unlock_and_check(problem, outcome)
        return value_of(problem, score)  # type: ignore[no-any-return]

    return submit


@_method("justify")
def _justify(problem: Any, order: Any) -> Any:
    _check_integers(order)

    def justify(problem: Any, order: Any) -> Any:
        _check_length(problem, order)
        _lock_and_load(problem, order)
        return _served(problem, JUSTIFY, 0, 0)

    return justify


@_method("random_order")
def _random_order(problem: Any, rng: Any) -> Any:
    def random_order(problem: Any, rng: Any) -> Any:
        _lock(problem)
        return _served(problem, DRAW, 0, _seed(rng))[0]

    return random_order


@_method("move")
def _move(problem: Any, name: Any, order: Any, rng: Any) -> Any:
    _check_integers(order)
    position = _position_in("move", MOVES, name)

    def move(problem: Any, name: str, order: Any, rng: Any) -> Any:
        _check_length(problem, order)
        chosen = position(name)
        _lock_and_load(problem, order)
        return _served(problem, MOVE, chosen, _seed(rng))[0]

    return move


@_method("cross")
def _cross(problem: Any, name: Any, first: Any, second: Any, rng: Any) -> Any:
    _check_integers(first, second)
    position = _position_in("crossover", CROSSOVERS, name)

    def cross(problem: Any, name: str, first: Any, second: Any, rng: Any) -> Any:
        _check_length(problem, first)
        _check_length(problem, second)
        chosen = position(name)
        family = as_array(problem.blocks.family.orders).reshape(4, len(first))
        _lock(problem)
        _put(family[0], first)
        _put(family[1], second)
        outcome = _serve(problem.blocks, CROSS, chosen, _seed(rng))[0]
        children = family[2].copy(), family[3].copy()
        _unlock_and_check(problem, outcome)
        return children

    return cross


@_method("order_by")
def _order_by(problem: Any, keys: Any) -> Any:
    def order_by(problem: Any, keys: Any) -> Any:
        _check_length(problem, keys)
        for key in keys:
            if key != key:
                raise ValueError("order_by needs numbers, none of them nan")
        _lock(problem)
        _put(as_array(problem.blocks.keys), keys)
        return _served(problem, ORDER_BY, 0, 0)[0]

    return order_by


@_method("priorities")
def _priorities(problem: Any, rule: Any) -> Any:
    position = _position_in("rule", _RULES, rule)
    return lambda problem, rule: problem.rule_keys[position(rule)].copy()


@_method("record")
def _record(problem: Any, name: Any, value: Any) -> Any:
    is_text = isinstance(name, types.UnicodeType | types.StringLiteral)
    if not is_text or not isinstance(value, types.Integer | types.Float | types.Boolean):
        raise errors.TypingError('record takes a name and a number, as in record("restarts", 3)')

    def record(problem: Any, name: str, value: float) -> None:
        compiled_metrics.check(name, value + 0.0)
        _lock(problem)
        had_room = compiled_metrics.put(problem.metrics, name, value + 0.0)
        _unlock(problem)
        if not had_room:
            raise ValueError(TOO_MANY)

    return record

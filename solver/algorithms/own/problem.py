"""What a user's own algorithm works with."""

import contextlib
import copy
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.algorithms.session import Session
from solver.errors import InputError
from solver.kernels.operators.population import population_for
from solver.kernels.operators.walk import Walk, walk_for
from solver.kernels.searches import single_steps
from solver.model.feasibility import LATEST_START, Feasibility
from solver.model.operators import CROSSOVERS, MOVES
from solver.model.project import Project
from solver.model.schedule import Result
from solver.validation import unknown

Order = NDArray[np.int64]


class _BudgetSpent(BaseException):
    """Not an `Exception`, so that a search's own `except Exception` lets it through."""


class Problem:
    """Scores lists within the budget, and remembers the best. Activities count from 0."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._search: Any = session.search
        self._score = single_steps.score_order.load()

    @property
    def project(self) -> Project:
        return self._session.project

    @property
    def maximize(self) -> bool:
        return self._session.weights is not None

    @property
    def spent(self) -> float:
        """The share of the budget used, from 0 to 1."""
        budget = self._session.budget
        if budget.seconds:
            return min(1.0, self._session.elapsed() / budget.seconds)
        return self._session.effort.schedules / (budget.steps or budget.schedules or 1)

    def evaluate(self, order: Sequence[int] | Order) -> float:
        """The list's value. Ends the search instead, if the budget is spent."""
        self._session.load_order(order)
        return self._scored(False)

    def submit(self, starts: Sequence[int] | Order) -> float:
        """`evaluate` for a schedule that was made elsewhere."""
        times = np.asarray(starts)
        numeric = times.dtype.kind in "iuf"
        if numeric and np.all((np.abs(times) <= LATEST_START) & (np.round(times) == times)):
            times = times.astype(np.int64)
        if fault := self._feasibility.fault(times):
            raise InputError(f"the submitted schedule is infeasible (counting from 1): {fault}")
        self._search.finish[:-1] = times + self._feasibility.durations
        return self._scored(True)

    def random_order(self, rng: np.random.Generator) -> Order:
        single_steps.draw_order(self._search, _seed(rng))
        return self._order()

    def move(self, name: str, order: Sequence[int] | Order, rng: np.random.Generator) -> Order:
        """A neighbour, as a new list. The `-all` moves spend budget on every list they score."""
        move = _index("move", name, MOVES)
        self._load_valid(order)
        if not single_steps.move_order(self._search, self._walk, move, _seed(rng)):
            raise _BudgetSpent
        return self._order()

    def cross(
        self,
        name: str,
        first: Sequence[int] | Order,
        second: Sequence[int] | Order,
        rng: np.random.Generator,
    ) -> tuple[Order, Order]:
        """Two children, with the parents' roles exchanged."""
        crossover = _index("crossover", name, CROSSOVERS)
        orders = self._family.orders.reshape(4, -1)
        for member, parent in enumerate((first, second)):
            self._load_valid(parent)
            orders[member] = self._search.order
        single_steps.cross_orders(self._search, self._family, crossover, _seed(rng))
        return orders[2].copy(), orders[3].copy()

    def _scored(self, given_schedule: bool) -> float:
        outcome, score = self._score(self._search, given_schedule)
        if outcome == single_steps.SCORED:
            return self._session.value(score)
        raise _BudgetSpent if outcome == single_steps.SPENT else self._session.invalid_order()

    def _load_valid(self, order: Any) -> None:
        self._session.load_order(order)
        if not single_steps.check_order(self._search):
            raise self._session.invalid_order()

    def _order(self) -> Order:
        order: Order = self._search.order.copy()
        return order

    @cached_property
    def _feasibility(self) -> Feasibility:
        return Feasibility(self.project)

    @cached_property
    def _walk(self) -> Walk:
        return walk_for(self._search)

    @cached_property
    def _family(self) -> Any:
        return population_for(self._session.network.size, 4)


def _seed(rng: np.random.Generator) -> int:
    return int(rng.bit_generator.random_raw()) >> 1


def _index(kind: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise InputError(unknown(kind, name, names))
    return names.index(name)


def run(session: Session, function: Callable[..., Any], params: Mapping[str, Any]) -> Result:
    for entry in single_steps.ALL:
        entry.load()
    # Here a step is a schedule, also inside an `-all` move.
    session.effort.schedule_limit = min(session.effort.schedule_limit, session.effort.step_limit)
    problem, rng = Problem(session), np.random.default_rng(session.seed % 2**64)
    session.start_clock()
    with contextlib.suppress(_BudgetSpent):
        function(problem, rng, **copy.deepcopy(params))
    if not session.effort.schedules:
        raise InputError(
            "the algorithm returned without scoring anything; "
            "call problem.evaluate(order) or problem.submit(starts)"
        )
    return session.result()

"""The `problem` object, through which a user's algorithm builds and scores activity lists."""

import os
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.algorithms.session import Session
from solver.errors import BudgetSpent, BudgetSpentError, InputError
from solver.hosting.functions.spare_blocks import blocks_for
from solver.kernels.searches import building_blocks
from solver.kernels.searches.single_steps import DONE, SPENT
from solver.model import metrics
from solver.model.feasibility import Feasibility
from solver.model.operators import CROSSOVERS, MOVES
from solver.model.priorities import priorities
from solver.model.project import Project
from solver.model.schedule import Schedule
from solver.support.validation import index_of

Order = NDArray[np.int64]
AnyOrder = Sequence[int] | Order


_forks = 0  # This count rises in a forked child, which is how `Problem` notices that it was forked.


def _count_fork() -> None:
    global _forks
    _forks += 1


os.register_at_fork(after_in_child=_count_fork)


class Problem:
    """Scores activity lists within the budget, and keeps the best. Activity numbers start at 0.

    Several threads may share a problem, because a lock lets in one call at a time.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        # The session owns the arrays, because a copy of this problem would share both.
        self._blocks: Any = blocks_for(session, session.project, session.search)
        self._serve = building_blocks.serve.load()
        self._order: Any = session.search.order
        self._lock, self._thread, self._forks = session.lock, threading.get_ident(), _forks
        self._mark = object()
        # The problem's form for compiled code is built when compiled code first needs it.
        self._compiled: Any = None
        # For a user's algorithm every scored schedule is a step, even inside an `-all` move.
        session.count_steps_as_schedules()

    @cached_property
    def project(self) -> Project:
        """The project, with a mark by which `gave_out` recognises it.

        Copies made by `with_milestones` carry the mark too.
        """
        project = self._session.project
        marked = project.with_milestones(project.milestones)
        vars(marked).update(vars(project), _run=self._mark)
        return marked

    def gave_out(self, project: Project) -> bool:
        """Whether a project is this run's own `project`, and not merely equal to it."""
        return vars(project).get("_run") is self._mark

    @property
    def maximize(self) -> bool:
        return self._session.objective.maximize

    @property
    def weights(self) -> tuple[float, ...] | None:
        return self._session.objective.weights

    @property
    def budget(self) -> dict[str, Any]:
        """The budget as the experiment gives it, such as `{"schedules": 5000}`."""
        return self._session.budget.as_dict()

    @property
    def seconds_left(self) -> float:
        return self._session.seconds_left()

    @property
    def spent(self) -> float:
        """The share of the budget used, from 0 to 1."""
        with self._lock:
            return self._do(building_blocks.PROGRESS)

    @property
    def last(self) -> Schedule | None:
        """The schedule that was scored last, or None if no schedule has been scored yet."""
        return self._schedule(self._session.last)

    @property
    def best(self) -> Schedule | None:
        """The best schedule so far, or None if no schedule has been scored yet."""
        return self._schedule(self._session.best)

    def evaluate(self, order: AnyOrder) -> float:
        """Returns the activity list's value, or ends the search if the budget is spent."""
        with self._lock:
            self._session.load_order(order)
            return self._session.value(self._do(building_blocks.EVALUATE))

    def evaluate_many(self, orders: Any) -> NDArray[np.float64]:
        """`evaluate` for each row."""
        with self._lock:
            return np.fromiter(map(self.evaluate, orders), np.float64)

    def submit(self, starts: AnyOrder) -> float:
        """Like `evaluate`, but takes a schedule's start times in place of an activity list."""
        with self._lock:
            self._do(building_blocks.PROGRESS)  # This call raises if we are in a forked process.
            self._blocks.trial_is_last = False
            value = self._session.submit(starts)
            if value is None:
                raise self.ending()
            return value

    def justify(self, order: AnyOrder) -> tuple[Order, float]:
        """Improves an activity list by a backward and a forward pass. Returns a list and its value.

        The returned list is never worse than `order`.

        The passes count as two schedules. Decoding `order` counts as a third, unless `order` is the
        list that was scored last.
        """
        with self._lock:
            self._session.load_order(order)
            value = self._session.value(self._do(building_blocks.JUSTIFY))
            return self._order.copy(), value

    def random_order(self, rng: np.random.Generator) -> Order:
        with self._lock:
            return self._listed(building_blocks.DRAW, 0, _seed(rng))

    def move(self, name: str, order: AnyOrder, rng: np.random.Generator) -> Order:
        """Returns a new activity list that is a neighbour of `order`.

        The moves whose names end in `-all` spend budget on every list that they score.
        """
        with self._lock:
            self._session.load_order(order)
            return self._listed(building_blocks.MOVE, index_of("move", name, MOVES), _seed(rng))

    def cross(
        self, name: str, first: AnyOrder, second: AnyOrder, rng: np.random.Generator
    ) -> tuple[Order, Order]:
        """Crosses two lists. Returns two children: one led by `first`, and one by `second`."""
        with self._lock:
            orders = self._blocks.family.orders.reshape(4, -1)
            for member, parent in enumerate((first, second)):
                self._session.load_order(parent)
                orders[member] = self._order
            self._do(building_blocks.CROSS, index_of("crossover", name, CROSSOVERS), _seed(rng))
            return orders[2].copy(), orders[3].copy()

    def order_by(self, keys: Any) -> Order:
        """Builds an activity list by always taking the eligible activity with the smallest key.

        Among equal keys, the activity with the lowest number comes first.
        """
        try:
            numbers = np.asarray(keys, np.float64)
        except (TypeError, ValueError):
            numbers = np.zeros(0)
        if numbers.shape != self._order.shape or np.isnan(numbers).any():
            raise InputError(f"order_by needs {len(self._order)} numbers, none of them nan")
        with self._lock:
            self._blocks.keys[:] = numbers
            return self._listed(building_blocks.ORDER_BY, 0, 0)

    def priorities(self, rule: str) -> NDArray[np.int64]:
        """The keys of a priority rule, for `order_by`."""
        return priorities(self._session.problem.scored_project, rule)

    def record(self, name: str | None = None, value: float | None = None, /, **more: float) -> None:
        """Stores metrics with the run, as in `record(restarts=3)` or `record("restarts", 3)`."""
        with self._lock:
            self.collect_compiled_metrics()
            named = [] if name is None and value is None else [(name, value)]
            for metric in [*named, *more.items()]:
                metrics.record(self._session.metrics, *metric)

    def collect_compiled_metrics(self) -> None:
        """Moves the metrics of compiled code into the run's own. The caller holds the lock."""
        for metric in self._compiled.metrics.taken() if self._compiled else ():
            metrics.record(self._session.metrics, *metric)

    def ending(self) -> BudgetSpent:
        """The exception that ends the search.

        Other threads get `BudgetSpentError`, because a thread pool passes on only an `Exception`.
        """
        return BudgetSpent() if threading.get_ident() == self._thread else BudgetSpentError()

    def infeasible_submission(self) -> InputError:
        """Returns an error that explains why the schedule from compiled code is infeasible."""
        fault = Feasibility(self._session.project).fault(self._compiled.submission.starts)
        return InputError(f"the submitted schedule is infeasible (counting from 1): {fault}")

    @cached_property
    def _numba_type_(self) -> Any:
        """Builds the problem's form for compiled code, when numba first asks for its type."""
        from solver.hosting.functions import compiled_problem

        self._compiled = compiled_problem.expose(self, self._session, self._blocks)
        return vars(self)["_numba_type_"]

    def _do(self, operation: int, operator: int = 0, seed: int = 0) -> float:
        """Carries out one of the building blocks' operations, and returns its score."""
        if _forks != self._forks:
            raise InputError(
                "problem was used in another process, where nothing is counted or kept; "
                "send lists back, and score them in the search's own process"
            )
        outcome, score = self._serve(self._blocks, operation, operator, seed)
        if outcome == DONE:
            return score  # type: ignore[no-any-return]
        raise self.ending() if outcome == SPENT else self._session.invalid_order()

    def _listed(self, operation: int, operator: int, seed: int) -> Order:
        """Calls `_do`, and returns a copy of the activity list that the operation produced."""
        self._do(operation, operator, seed)
        order: Order = self._order.copy()
        return order

    def _schedule(self, which: Callable[[], Schedule]) -> Schedule | None:
        with self._lock:
            return which() if self._session.effort.schedules else None


def _seed(rng: np.random.Generator) -> int:
    """A seed for one operation of the kernels, drawn from the user's generator."""
    return int(rng.bit_generator.random_raw()) >> 1

"""`rule`: the one schedule of a priority rule."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from solver.algorithms.base import ListAlgorithm
from solver.errors import BudgetSpent
from solver.model.priorities import RuleName
from solver.model.schedule import Result

if TYPE_CHECKING:
    from solver.algorithms.session import Session


class Rule(ListAlgorithm):
    """The parameters of `rule`. `justify` adds a backward and a forward pass."""

    name = "rule"
    revision = 1
    kernels = ("single_steps", "building_blocks")

    rule: RuleName = "lft"
    justify: bool = False

    @property
    def parallel(self) -> bool:
        """Always False: the session's decoder is used for justifying, which is serial work."""
        return False

    def run(self, session: "Session") -> Result:
        is_greedy = session.uncertainty and session.uncertainty.policy == "greedy"
        if not is_greedy or self.justify:
            return session.by_planned_durations(self._schedule)
        # That policy is itself a scheme that goes by priorities.
        from solver.algorithms.problem import Problem

        problem = Problem(session)
        session.start_clock()
        problem.evaluate(problem.order_by(problem.priorities(self.rule)))
        return session.result()

    def _schedule(self, session: "Session") -> Result:
        from solver.algorithms.problem import Problem

        problem = Problem(session)
        session.start_clock()
        keys = problem.priorities(self.rule)
        if self.decoder == "parallel":
            keys = session.parallel_starts(np.argsort(keys, kind="stable"))
        # In the order of its starts, the serial scheme gives a parallel schedule back.
        order = problem.order_by(keys)
        problem.evaluate(order)
        if self.justify:
            with suppress(BudgetSpent):
                problem.justify(order)
        return session.result()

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

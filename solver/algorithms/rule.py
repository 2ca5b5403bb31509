"""`rule`: builds a single schedule from a priority rule."""

from typing import TYPE_CHECKING, Any

import numpy as np

from solver.algorithms.base import ListAlgorithm
from solver.model.priorities import RuleName, priorities
from solver.model.schedule import Result

if TYPE_CHECKING:
    from solver.algorithms.session import Session


class Rule(ListAlgorithm):
    """The parameters of `rule`. `justify` packs the schedule to the right, then to the left."""

    name = "rule"
    revision = 1
    kernels = ("single_steps", "building_blocks")

    rule: RuleName = "lft"
    justify: bool = False

    @property
    def parallel(self) -> bool:
        """Always False, because justifying needs the session to use the serial scheme.

        `_score_list` handles `decoder = "parallel"` separately.
        """
        return False

    def run(self, session: "Session") -> Result:
        is_greedy = session.uncertainty and session.uncertainty.policy == "greedy"
        if is_greedy and not self.justify:
            # The greedy policy treats a list as priorities. It therefore gets the rule's list
            # directly, and not a list that is derived from a decoded schedule.
            return self._score_list(session, by_parallel_scheme=False)
        by_parallel_scheme = self.decoder == "parallel"
        return session.by_planned_durations(
            lambda planning: self._score_list(planning, by_parallel_scheme)
        )

    def _score_list(self, session: "Session", by_parallel_scheme: bool) -> Result:
        """Builds the rule's list and scores it. If `justify` is set, also justifies the list."""
        from solver.kernels.searches import building_blocks as steps

        blocks: Any = steps.building_blocks_for(session.project, session.search)
        serve = steps.serve.load()
        session.count_steps_as_schedules()
        session.start_clock()
        keys = priorities(session.problem.scored_project, self.rule)
        if by_parallel_scheme:
            # The session decodes serially. Sorting the list by the parallel scheme's start times
            # makes the serial scheme reproduce the parallel schedule.
            keys = session.parallel_starts(np.argsort(keys, kind="stable"))
        blocks.keys[:] = keys
        serve(blocks, steps.ORDER_BY, 0, 0)
        serve(blocks, steps.EVALUATE, 0, 0)
        if self.justify:
            serve(blocks, steps.JUSTIFY, 0, 0)
        return session.result()

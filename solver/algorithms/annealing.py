"""`sa`: the paper's simulated annealing."""

import math
from typing import TYPE_CHECKING, Self, get_args

from pydantic import model_validator

from solver.algorithms.base import ListAlgorithm
from solver.errors import warn
from solver.model.operators import MOVES, Move, Mutation
from solver.model.schedule import Result
from solver.support.validation import Positive

if TYPE_CHECKING:
    from solver.algorithms.session import Session


class Annealing(ListAlgorithm):
    """The parameters of `sa`. If the user omits a temperature, `sa` tunes it for each project."""

    name = "sa"
    revision = 1
    kernels = ("annealing",)

    move: Move = "insert"
    start_temperature: Positive | None = None
    end_temperature: Positive | None = None

    @model_validator(mode="after")
    def _cools(self) -> Self:
        if (self.end_temperature or 0) > (self.start_temperature or math.inf):
            raise ValueError("end_temperature is above start_temperature; lower it")
        return self

    def run(self, session: "Session") -> Result:
        from solver.kernels.operators.walk import walk_for
        from solver.kernels.searches.annealing import anneal

        hot, cold = self.start_temperature or 0.0, self.end_temperature or 0.0
        walk, move = walk_for(session.search), MOVES.index(self.move)
        # A mutation scores one list per step. An `-all` move can score one list for each position.
        per_step = 1 if self.move in get_args(Mutation) else session.network.size
        result = session.run_kernel(anneal, walk, move, hot, cold, schedules_per_step=per_step)
        start_temperature = session.kernel_returned
        if cold > start_temperature:
            warn(
                "sa heats up, as end_temperature is above the start temperature that it tuned on "
                "a project; lower end_temperature, or set start_temperature too"
            )
        return result

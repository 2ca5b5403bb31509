"""`random`: scores random activity lists until the budget is spent, and keeps the best list."""

from typing import TYPE_CHECKING

from solver.algorithms.base import ListAlgorithm
from solver.model.schedule import Result

if TYPE_CHECKING:
    from solver.algorithms.session import Session


class Sampling(ListAlgorithm):
    """The `random` algorithm. Its only parameter is `decoder`."""

    name = "random"
    revision = 1
    kernels = ("sampling",)

    def run(self, session: "Session") -> Result:
        from solver.kernels.searches.sampling import sample

        return session.run_kernel(sample)

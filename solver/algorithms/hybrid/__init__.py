"""`hybrid`: a genetic algorithm on justified schedules, with further stages under uncertainty.

To *justify* a schedule is to pack its activities to the right, and then to the left again.
"""

from typing import TYPE_CHECKING

from solver.algorithms.base import Algorithm
from solver.model.schedule import Result

if TYPE_CHECKING:
    from solver.algorithms.session import Session


class Hybrid(Algorithm):
    """`hybrid` has no parameters: its population's size follows from the project and the budget."""

    name = "hybrid"
    revision = 2
    kernels = ("hybrid.loop",)

    def load_kernels_for_uncertainty(self) -> None:
        from solver.algorithms.hybrid import uncertain

        super().load_kernels_for_uncertainty()
        uncertain.load_kernels()

    def run(self, session: "Session") -> Result:
        from solver.algorithms.hybrid.planning import evolve

        if session.uncertainty:
            from solver.algorithms.hybrid import uncertain

            return uncertain.search(session)
        return evolve(session)[0]

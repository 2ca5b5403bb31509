"""`hybrid`: a steady-state genetic algorithm on justified schedules."""

from typing import TYPE_CHECKING

from solver.algorithms.base import Algorithm
from solver.model.bounds import best_possible_score
from solver.model.schedule import Result

if TYPE_CHECKING:
    from solver.algorithms.session import Session

# Roughly how many activities are decoded in a second. It turns a time budget into schedules, to
# size the population. It is fixed, as the population must not depend on the machine.
_PACE = 25_000_000


class Hybrid(Algorithm):
    """It has no parameters: the population's size follows from the project and the budget."""

    name = "hybrid"
    revision = 2
    kernels = ("hybrid.loop",)

    def run(self, session: "Session") -> Result:
        from solver.kernels.searches.hybrid.loop import population_size, run_hybrid
        from solver.kernels.searches.hybrid.state import hybrid_for

        budget, size = session.budget, session.network.size
        schedules = budget.steps or budget.schedules or (budget.seconds or 0) * _PACE / size
        bound = best_possible_score(session.project, session.weights)
        members = population_size(size, schedules)
        return session.run_kernel(
            run_hybrid, hybrid_for(session.project, session.search, members, bound)
        )

"""How `hybrid` searches when every activity takes its planned duration."""

import math

from solver.algorithms.session import Session
from solver.kernels.searches.hybrid.loop import population_size, run_hybrid
from solver.kernels.searches.hybrid.state import Hybrid, hybrid_for
from solver.model.schedule import Result

# Roughly how many activities are decoded in a second. This rate converts a time budget into a
# number of schedules, from which the population's size is chosen. The rate is a constant and is not
# measured, because the population's size must not depend on the machine.
_PACE = 25_000_000


def rough_schedules(session: Session) -> float:
    """The session's budget as a number of schedules. For a time budget, this is an estimate."""
    budget = session.budget
    return budget.steps or budget.schedules or (budget.seconds or 0) * _PACE / session.network.size


def evolve(session: Session, stops_at_optimum: bool = True) -> tuple[Result, Hybrid]:
    """Runs the genetic algorithm. Returns the result and the final population."""
    bound = session.objective.best_possible_score(session.project) if stops_at_optimum else math.inf
    members = population_size(session.network.size, rough_schedules(session))
    population = hybrid_for(session.project, session.search, members, bound)
    return session.run_kernel(run_hybrid, population), population

"""Starts the compiled searches."""

import threading
from typing import Any

from solver.bounds import best_possible_score
from solver.kernels import single_steps  # noqa: F401  (`warm_up` compiles its entries too)
from solver.kernels.annealing import anneal
from solver.kernels.genetic import Breeding, evolve
from solver.kernels.hybrid.loop import hybridise, population_size
from solver.kernels.hybrid.state import Hybrid, hybrid_for
from solver.kernels.jit import ENTRIES, Entry
from solver.kernels.population import population_for
from solver.kernels.sampling import sample
from solver.kernels.spans import zeros
from solver.kernels.walk import walk_for
from solver.operators import CROSSOVERS, MOVES, SELECTIONS
from solver.schedule import Result
from solver.session import Session
from solver.settings import (
    GaParameters,
    HybridParameters,
    Parameters,
    RandomParameters,
    SaParameters,
)

_HYBRID_PACE = 15_000_000  # activities decoded in a second, roughly
_BRIEF_WORK = 5_000_000  # activities decoded: a fraction of a second


def warm_up() -> None:
    """Compiles every kernel, or loads it from the cache."""
    for entry in ENTRIES:
        entry.load()


def run(session: Session, parameters: Parameters) -> Result:
    entry, *arguments = _call(session, parameters)
    entry.load()
    work = (session.budget.steps or session.budget.schedules or _BRIEF_WORK) * session.network.size
    if work < _BRIEF_WORK:
        session.start_clock()
        entry(session.search, *arguments)
    else:
        _run_interruptibly(session, entry, arguments)
    return session.result()


def _run_interruptibly(session: Session, entry: Entry, arguments: list[Any]) -> None:
    """Python handles no signal while its main thread is inside a kernel."""
    thread = threading.Thread(target=entry, args=(session.search, *arguments), daemon=True)
    session.start_clock()
    try:
        thread.start()
        thread.join()
    finally:
        session.effort.step_limit = 0  # ends the search if the wait was interrupted


def _call(session: Session, parameters: Parameters) -> tuple[Any, ...]:
    size = session.network.size
    match parameters:
        case RandomParameters():
            return (sample,)
        case SaParameters(move=move, start_temperature=hot, end_temperature=cold):
            return anneal, walk_for(session.search), MOVES.index(move), hot or 0.0, cold or 0.0
        case GaParameters(population=members):
            generations = [population_for(size, members + 1) for _ in range(2)]
            return evolve, _breeding(parameters), *generations
        case HybridParameters():
            return hybridise, _hybrid(session)
    raise TypeError(f"no kernel takes {parameters!r}")


def _hybrid(session: Session) -> Hybrid:
    budget, size = session.budget, session.network.size
    schedules = budget.steps or budget.schedules or (budget.seconds or 0) * _HYBRID_PACE / size
    bound = best_possible_score(session.project, session.weights)
    return hybrid_for(session.project, session.network, population_size(size, schedules), bound)


def _breeding(parameters: GaParameters) -> Breeding:
    return Breeding(
        elites=parameters.elites,
        selection=SELECTIONS.index(parameters.selection),
        tournament_size=parameters.tournament_size,
        crossover=CROSSOVERS.index(parameters.crossover),
        crossover_rate=parameters.crossover_rate,
        mutation=MOVES.index(parameters.mutation),
        mutation_rate=parameters.mutation_rate,
        ranking=zeros(parameters.population),
    )

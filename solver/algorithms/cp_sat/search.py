"""Solves the exact model, starting from a priority-rule schedule."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from solver.algorithms.cp_sat.model import Model, OutOfTime
from solver.algorithms.session import WAITING_TURN_SECONDS, Session
from solver.errors import warn
from solver.kernels.searches.single_steps import DONE, score_order
from solver.model.priorities import priorities
from solver.model.schedule import Result


def _score_sorted(session: Session, keys: Any) -> bool:
    """Sorts the activities by `keys` and scores that list. Returns False if out of budget."""
    session.load_order(sorted(session.project.topological_order, key=keys.__getitem__))
    return bool(score_order(session.search, False)[0] == DONE)


class _Submitter(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    """Passes each CP-SAT solution to the session, as an activity list sorted by start time.

    CP-SAT might start an activity needlessly late if no milestone depends on the activity. Decoding
    the list removes such delays, and never moves an activity later.
    """

    def __init__(self, session: Session, starts: list[Any]) -> None:
        super().__init__()
        self._session, self._starts = session, starts
        self.counted = False  # Whether the last solution arrived within the time budget.

    def on_solution_callback(self) -> None:
        self.counted = _score_sorted(self._session, [self.value(start) for start in self._starts])


@dataclass(frozen=True)
class _Outcome:
    """What one call of the solver has proven."""

    bound: float  # No schedule has a higher score than this.
    infeasible: bool = False
    proven: bool = False


def optimise(session: Session, threads: int) -> Result:
    """Runs `cp-sat`, at first with the deadlines as hard constraints.

    If the deadlines prove impossible, the remaining time is used to find the best late schedule.
    """
    project = session.project
    bound = session.objective.best_possible_score(project)
    latest_finishes = priorities(session.problem.scored_project, "edd")
    session.count_all_threads()
    session.start_clock()
    _score_sorted(session, latest_finishes - project.durations)
    outcome = _solve(session, threads, bound, hard=True)
    impossible = outcome.infeasible
    if impossible:
        outcome = _solve(session, threads, bound, hard=False)
    score = session.search.best.score
    return session.result(
        bound=session.value(score if outcome.proven else max(outcome.bound, score)),
        proven_optimal=outcome.proven,
        deadlines_impossible=impossible,
    )


def _solve(session: Session, threads: int, bound: float, hard: bool) -> _Outcome:
    """Builds the model and solves it. With `hard`, only schedules that are on time count."""
    left = session.seconds_left()
    try:
        model = Model(session.project, session.objective.weights, session.result(), hard, left)
    except OutOfTime:
        return _Outcome(bound)
    solver, submitter = cp_model.CpSolver(), _Submitter(session, model.starts)
    solver.parameters.max_time_in_seconds = session.seconds_left()
    solver.parameters.num_workers = threads
    solver.parameters.random_seed = session.seed % 2**31
    # Without binary search, a project with long durations gains only one period per solution.
    solver.parameters.binary_search_num_conflicts = 100
    solver.parameters.search_branching = cp_model.PORTFOLIO_WITH_QUICK_RESTART_SEARCH
    solver.parameters.catch_sigint_signal = False
    # CP-SAT reports OPTIMAL once the gap between its solution and its bound is within this limit.
    # With a limit above 0, a nearly optimal solution could be reported as proven.
    solver.parameters.absolute_gap_limit = 0
    # The solver runs in another thread, so that the main thread can respond to Ctrl-C.
    with ThreadPoolExecutor(1) as thread:
        try:
            solving = thread.submit(solver.solve, model.model, submitter)
            while not solving.done():
                wait([solving], WAITING_TURN_SECONDS)
        finally:
            # `stop_search` misses a search that has yet to begin, so the time limit is cut too.
            solver.parameters.max_time_in_seconds = 0
            solver.stop_search()
    status = solving.result()
    if status == cp_model.MODEL_INVALID:
        warn(
            "cp-sat cannot hold a project's numbers, so its run has the priority rule's schedule; "
            "use larger units of time and resource"
        )
    if submitter.counted and model.unit:
        bound = min(bound, float(Fraction(solver.best_objective_bound) * model.unit + model.error))
    exact = submitter.counted and bool(model.unit) and not model.error
    return _Outcome(bound, status == cp_model.INFEASIBLE, exact and status == cp_model.OPTIMAL)

"""`cp-sat`: solves the exact model, starting from a priority-rule schedule."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from solver.algorithms.cp_sat.model import Model
from solver.algorithms.own.problem import Problem
from solver.algorithms.session import Session
from solver.errors import InputError
from solver.model.bounds import best_possible_score
from solver.model.schedule import Result


class _Submitter(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    """Decodes each solution in the order of its starts, which can only move activities earlier.

    CP-SAT leaves an activity anywhere if no milestone depends on it.
    """

    def __init__(self, problem: Problem, starts: list[Any]) -> None:
        super().__init__()
        self._problem, self._starts = problem, starts
        self.found = False

    def on_solution_callback(self) -> None:
        starts = [self.value(start) for start in self._starts]
        self._problem.evaluate(
            sorted(self._problem.project.topological_order, key=starts.__getitem__)
        )
        self.found = True


def _latest_start_order(session: Session) -> list[int]:
    """The priority rule: first whatever must start first for every deadline to be met."""
    goal: Any = session.search.goal
    project, milestones = session.project, len(goal.deadlines)
    latest_finish = (
        goal.deadlines - goal.tails.reshape(len(project.durations), -1)[:, :milestones]
    ).min(axis=1)
    latest_start = (latest_finish - project.durations).tolist()
    return sorted(project.topological_order, key=latest_start.__getitem__)


def optimise(session: Session, threads: int) -> Result:
    problem = Problem(session)
    session.effort.seconds_limit = 0  # CP-SAT keeps the time; a solution at its last moment counts
    session.start_clock()
    problem.evaluate(_latest_start_order(session))
    outcome = _optimise(session, problem, threads, hard=True)
    impossible = outcome.infeasible
    if impossible:
        outcome = _optimise(session, problem, threads, hard=False)
    bound = session.search.best.score if outcome.proven else outcome.bound
    return session.result(
        bound=session.value(bound),
        proven_optimal=outcome.proven,
        deadlines_impossible=impossible,
    )


@dataclass(frozen=True)
class _Outcome:
    infeasible: bool
    proven: bool
    bound: float  # on the score


def _optimise(session: Session, problem: Problem, threads: int, hard: bool) -> _Outcome:
    """With `hard`, over the schedules that are on time."""
    model = Model(session.project, session.weights, session.result(), hard)
    solver, submitter = cp_model.CpSolver(), _Submitter(problem, model.starts)
    solver.parameters.max_time_in_seconds = max(
        0, (session.budget.seconds or 0) - session.elapsed()
    )
    solver.parameters.num_workers = threads
    solver.parameters.random_seed = session.seed % 2**31
    # Without it, a project with long durations improves by one period for each solution.
    solver.parameters.binary_search_num_conflicts = 100
    solver.parameters.search_branching = cp_model.PORTFOLIO_WITH_QUICK_RESTART_SEARCH
    solver.parameters.catch_sigint_signal = False
    solver.parameters.absolute_gap_limit = 0  # measured in floats, it would pass for a proof
    with ThreadPoolExecutor(1) as thread:  # so that the main thread can take a Ctrl-C
        try:
            status = thread.submit(solver.solve, model.model, submitter).result()
        finally:
            solver.stop_search()
    if status == cp_model.MODEL_INVALID:
        raise InputError(
            f"cp-sat cannot hold this project's numbers ({solver.solution_info()[:80]}); "
            "use larger units of time and resource"
        )
    bound = best_possible_score(session.project, session.weights)
    if submitter.found and model.unit:
        bound = min(bound, float(Fraction(solver.best_objective_bound) * model.unit + model.error))
    proven = status == cp_model.OPTIMAL and bool(model.unit) and not model.error
    return _Outcome(status == cp_model.INFEASIBLE, proven, max(bound, session.search.best.score))

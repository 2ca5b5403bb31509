"""One run of a user's function, and the accounts of what it spends."""

import copy
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
from numba.extending import is_jitted

from solver.algorithms.own.problem import Problem
from solver.algorithms.session import Session
from solver.errors import BudgetSpent, InputError
from solver.kernels.language import user_code
from solver.model.budget import Budget
from solver.model.project import Project
from solver.model.schedule import Result, Schedule

_going: list[tuple[int, Problem, Session]] = []  # each run in this process, with its thread


def run(session: Session, function: Callable[..., Any], params: Mapping[str, Any]) -> Result:
    problem, rng = Problem(session), np.random.default_rng(session.seed % 2**64)
    call = partial(function, problem, rng, **copy.deepcopy(params))
    with _accounted(problem, session), suppress(BudgetSpent):
        if is_jitted(function):
            _run_compiled(session, call)
        else:
            session.start_clock()
            call()
    if not session.effort.schedules:
        raise InputError(
            "the algorithm returned without scoring anything; "
            "call problem.evaluate(order) or problem.submit(starts)"
        )
    return session.result()


def compile_ahead(function: Callable[..., Any], params: Mapping[str, Any]) -> None:
    if is_jitted(function):
        session = Session(Project([1], [[]], [], [[]]), None, Budget(schedules=1), 0)
        user_code.compile_for(function, Problem(session), np.random.default_rng(0), **params)


def _run_compiled(session: Session, call: "partial[Any]") -> None:
    from solver.algorithms.own.compiled import InvalidOrder

    user_code.compile_for(call.func, *call.args, **call.keywords)
    try:
        session.run_compiled(call)
    except InvalidOrder:
        raise session.invalid_order() from None


@contextmanager
def _accounted(problem: Problem, session: Session) -> Iterator[None]:
    def refund(seconds: float) -> None:
        session.effort.began += seconds

    _going.append(entry := (threading.get_ident(), problem, session))
    try:
        with user_code.compiling_time(refund):
            yield
    finally:
        _going.remove(entry)
        session.stop()  # a thread that it left running gets no more schedules


def charged(project: Project, compute: Callable[[int | None, float], Any]) -> Any:
    """`solver.decode` and `solver.solve` spend the budget of a run on the same project.

    `compute` is given the schedules and the seconds that are left, and returns a schedule.
    """
    runs = [entry for entry in _going if entry[2].project.digest == project.digest]
    # With several runs side by side, only a run's own thread can be told to belong to it.
    ours = [entry for entry in runs if entry[0] == threading.get_ident()] or runs[: len(runs) == 1]
    if not ours:
        return compute(None, np.inf)
    _, problem, session = ours[-1]
    if session.is_spent():
        problem.submit(session.schedule(session.search.best.finish).starts)  # ends the search
    found: Schedule = compute(session.schedules_left(), session.seconds_left())
    # The schedule is submitted as the last of those spent on it.
    session.effort.schedules += getattr(found, "schedules", 1) - 1
    session.effort.steps = session.effort.schedules
    limit, session.effort.seconds_limit = session.effort.seconds_limit, 0
    try:
        problem.submit(found.starts)
    finally:
        session.effort.seconds_limit = limit
    return found

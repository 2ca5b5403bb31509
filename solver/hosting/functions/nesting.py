"""`solver.decode` and `solver.solve` inside a user's function spend that function's budget.

A call belongs to a run if it is on the run's project, and either comes from the run's own thread
or was given the very `problem.project`. So runs in other threads never pay for each other.
"""

import math
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from solver.errors import InputError, warn
from solver.model.project import Project
from solver.model.schedule import Result, Schedule
from solver.model.uncertainty import StressOptions

if TYPE_CHECKING:
    from solver.algorithms.session import Session
    from solver.hosting.functions.problem import Problem

Found = TypeVar("Found", bound=Schedule)


@dataclass(frozen=True, eq=False)
class _Run:
    problem: "Problem"
    session: "Session"
    tracked_calls: Collection[str] | None


_in_this_thread: ContextVar[tuple[_Run, ...]] = ContextVar("runs", default=())
_in_any_thread: list[_Run] = []


@contextmanager
def enclosing(
    problem: "Problem", session: "Session", tracked_calls: Collection[str] | None
) -> Iterator[None]:
    """Marks the block as a run, which pays for the calls made from it."""
    run = _Run(problem, session, tracked_calls)
    token = _in_this_thread.set((*_in_this_thread.get(), run))
    _in_any_thread.append(run)
    try:
        yield
    finally:
        _in_any_thread.remove(run)
        _in_this_thread.reset(token)


def check_tracked(algorithm: str) -> None:
    """Warns if a sweep's function calls a built-in algorithm that its `run_id` does not cover."""
    for run in _in_this_thread.get():
        if run.tracked_calls is not None and algorithm not in run.tracked_calls:
            warn(
                f"a function of yours calls {algorithm!r} without naming it, so a new revision of "
                "that would compute nothing again; write the name in its code or its parameters"
            )


def check_unseen(project: Project, options: StressOptions) -> None:
    """Refuses a stress test that would show an enclosing run its own test scenarios."""
    for run in [*_in_this_thread.get(), *_giving_out(project)]:
        test = run.session.uncertainty
        is_same = test and (test.seed, test.durations) == (options.seed, options.durations)
        if is_same and run.session.project.durations == project.durations:
            raise InputError(
                "these are the scenarios that will give this run its value, which no search may "
                f"see; use another seed than {options.seed}"
            )


def _giving_out(project: Project) -> list[_Run]:
    return [run for run in list(_in_any_thread) if run.problem.gave_out(project)]


def on_enclosing_budget(project: Project, compute: Callable[[int | None, float], Found]) -> Found:
    """Calls `compute`, and charges what it spends to the enclosing run, if there is one.

    `compute` is given the schedules and the seconds that are left. What it finds counts as one
    of the run's own schedules.
    """
    runs = [run for run in _in_this_thread.get() if run.session.project.digest == project.digest]
    runs = runs or _giving_out(project)
    if not runs:
        return compute(None, math.inf)
    problem, session = runs[-1].problem, runs[-1].session
    if session.is_spent():
        problem.submit(session.best().starts)  # ends the search
    found = compute(session.schedules_left(), session.seconds_left())
    # The schedule is submitted as the last of those spent on it.
    if isinstance(found, Result):
        session.effort.schedules += found.schedules - 1
        session.effort.steps = session.effort.schedules
    with session.in_overtime():
        if found.order and session.uncertainty:
            problem.evaluate(found.order)
        else:
            problem.submit(found.starts)
    return found

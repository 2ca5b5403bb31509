"""Charges a user's function for its calls to `solver.decode`, `solve` and `stress`.

A call is charged to a run in two cases: the call comes from the run's own thread and is on an equal
project, or the call is given the run's `problem.project` object itself. So runs in different
threads never pay for each other's calls. No run pays for a call that an objective makes, as the
built-in algorithms could not be charged for that either.
"""

import math
import multiprocessing
from collections.abc import Callable, Collection, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from solver.errors import InputError, warn
from solver.model.project import Project
from solver.model.schedule import Result, Schedule
from solver.model.uncertainty import StressOptions
from solver.support.callables import running_objective

if TYPE_CHECKING:
    from solver.algorithms.session import Session
    from solver.hosting.functions.problem import Problem

AnySchedule = TypeVar("AnySchedule", bound=Schedule)


class Enclosing:
    """Marks a `with` block as a run, which is charged for the calls that are made within it."""

    def __init__(
        self, problem: "Problem", session: "Session", tracked_calls: Collection[str] | None
    ) -> None:
        self.problem, self.session, self.tracked_calls = problem, session, tracked_calls
        self.started_by = running_objective.get()  # An objective may itself call `solver.solve`.

    def __enter__(self) -> None:
        global _has_run
        self._token, _has_run = _in_this_thread.set((*_in_this_thread.get(), self)), True
        _in_any_thread.append(self)

    def __exit__(self, *_: object) -> None:
        _in_any_thread.remove(self)
        _in_this_thread.reset(self._token)


_in_this_thread: ContextVar[tuple[Enclosing, ...]] = ContextVar("runs", default=())
_in_any_thread: list[Enclosing] = []
# Whether any run has begun in this process. If no run has begun, then any `problem.project` seen
# here must have come from another process.
_has_run = False


def check_tracked(algorithm: str) -> None:
    """Warns if a user's function calls a built-in algorithm whose revision is not in `run_id`."""
    for run in _in_this_thread.get():
        if run.tracked_calls is not None and algorithm not in run.tracked_calls:
            warn(
                f"a function of yours calls {algorithm!r} without naming it, so a new revision of "
                "that would compute nothing again; write the name in its code or its parameters"
            )


def check_unseen(project: Project, options: StressOptions) -> None:
    """Refuses a stress test on the scenarios that will later be used to score an enclosing run."""
    for run in [*_in_this_thread.get(), *_giving_out(project)]:
        test = run.session.uncertainty
        is_same = test and (test.seed, test.durations) == (options.seed, options.durations)
        if is_same and run.session.project.durations == project.durations:
            raise InputError(
                "these are the scenarios that will give this run its value, which no search may "
                f"see; use another seed than {options.seed}"
            )


def _giving_out(project: Project) -> list[Enclosing]:
    """The runs, in any thread, whose `problem.project` is this very object."""
    return [run for run in list(_in_any_thread) if run.problem.gave_out(project)]


def _paying_for(project: Project) -> Enclosing | None:
    """The run that pays for a call on this project, if any."""
    runs = [run for run in _in_this_thread.get() if run.session.project.digest == project.digest]
    runs = runs or _giving_out(project)
    if (objective := running_objective.get()) is not None:
        runs = [run for run in runs if run.started_by is objective]
    if runs:
        _ = runs[-1].problem.spent  # raises an error in a fork of the run's process
    elif "_run" in vars(project) and not _has_run and multiprocessing.parent_process():
        raise InputError(
            "problem.project was used in another process, where nothing is counted; "
            "send lists back, and score them in the search's own process"
        )
    return runs[-1] if runs else None


def charge_scenarios(
    project: Project, count: int, starts: Sequence[int], order: Sequence[int] | None
) -> None:
    """Charges the enclosing run, if any, one schedule for each scenario of a stress test.

    A run that cannot afford all the scenarios ends, and never sees the test's outcome.
    """
    if not (run := _paying_for(project)):
        return
    session, effort = run.session, run.session.effort
    with session.lock:
        if not effort.schedules:  # A charged run needs a result, so score this schedule first.
            _score(run, starts, order)
            count = max(0, count - effort.schedules)
        if count > effort.schedule_limit - effort.schedules or not session.seconds_left():
            raise run.problem.ending()
        effort.schedules += count
        effort.steps = effort.schedules


def on_enclosing_budget(
    project: Project, compute: Callable[[int | None, float], AnySchedule]
) -> AnySchedule:
    """Calls `compute`, and charges the enclosing run, if there is one, for the schedules used.

    `compute` is told how many schedules and seconds are left in the budget. The schedule that
    `compute` returns counts as a schedule of the enclosing run.
    """
    if not (run := _paying_for(project)):
        return compute(None, math.inf)
    session = run.session
    with session.lock:
        if session.is_spent():
            raise run.problem.ending()
        left = session.schedules_left(), session.seconds_left()
    schedule = compute(*left)
    used = schedule.schedules if isinstance(schedule, Result) else 1
    with session.lock:
        if used > session.schedules_left():  # Another thread has spent the budget meanwhile.
            raise run.problem.ending()
        # `_score` charges one schedule below, so one fewer is charged here.
        session.effort.schedules += used - 1
        session.effort.steps = session.effort.schedules
        _score(run, schedule.starts, schedule.order)
    return schedule


def _score(run: Enclosing, starts: Sequence[int], order: Sequence[int] | None) -> None:
    """Scores a schedule as one of the run's own, even if the time has run out meanwhile."""
    with run.session.in_overtime():
        if order is not None and run.session.uncertainty:
            run.problem.evaluate(order)
        else:
            run.problem.submit(starts)

"""`problem.last` and `problem.best` inside `@numba.njit`."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from solver.algorithms.session import Session
from solver.kernels.language.callbacks import PythonCallback, call_back
from solver.kernels.language.spans import Ints, as_constant, zeros
from solver.kernels.language.structs import Struct
from solver.kernels.searches.schedules import score_last

_score_last = score_last.linked()


class CompiledSchedule(NamedTuple):
    """The fields of `solver.decode`'s schedule, with new arrays in place of its tuples."""

    value: float
    on_time: bool
    makespan: int
    starts: Any
    deadlines: Any
    completions: Any
    protections: Any
    order: Any


class ShownSchedule(Struct):
    """Buffers through which uncompiled code passes a schedule to compiled code.

    The buffers are used only with uncertain durations. In that case only the uncompiled `Session`
    can build the schedule, by applying the scheduling policy to the planned durations.
    """

    starts: Ints
    order: Ints
    callback: int = 0
    is_best: bool = False
    value: float = 0.0


def shown_for(session: Session) -> ShownSchedule:
    size = session.network.size if session.uncertainty else 0
    starts, order = zeros(size), zeros(size)
    shown = ShownSchedule(starts=starts, order=order)

    def show(_: int) -> None:
        schedule = session.best() if shown.is_best else session.last()
        starts[:], order[:], shown.value = schedule.starts, schedule.order, schedule.value

    if session.uncertainty:
        vars(shown)["kept_alive"] = callback = PythonCallback(show)
        shown.callback = callback.address
    return shown


@register_jitable(forceinline=True)
def value_of(problem: Any, score: float) -> float:
    """Turns the kernels' score, which is always maximised, into the objective's value."""
    return score if problem.maximize else 0.0 - score


@register_jitable
def schedule_of(problem: Any, is_best: bool) -> CompiledSchedule:
    """The best schedule or the last one. The caller holds the problem's lock."""
    search, project, shown = problem.blocks.search, problem.project, problem.shown
    durations, deadlines = project.durations, as_constant(project.flat_deadlines)
    starts, order = np.empty(len(durations), np.int64), None
    if shown.callback:
        shown.is_best, shown.value = is_best, math.nan
        call_back(shown.callback, 0)
        value, order = shown.value, as_constant(shown.order).copy()
    else:
        score = search.best.score if is_best else _score_last(search)
        value = value_of(problem, score)
    finish, makespan = search.best.solution if is_best else search.finish, 0
    for at in range(len(starts)):
        starts[at] = shown.starts[at] if shown.callback else finish[at] - durations[at]
        makespan = max(makespan, starts[at] + durations[at])
    completions, protections = np.zeros(len(deadlines), np.int64), np.empty(len(deadlines))
    on_time = True
    for at, activities in enumerate(project.last_needed):
        for activity in activities:
            completions[at] = max(completions[at], starts[activity] + durations[activity])
        protections[at] = (deadlines[at] - completions[at]) / project.works[at]
        on_time &= completions[at] <= deadlines[at]
    return CompiledSchedule(
        value, on_time, makespan, starts, deadlines.copy(), completions, protections, order
    )

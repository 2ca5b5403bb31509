"""Calls a user's objective function on schedules. The function is plain Python or compiled."""

import math
import traceback
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import typeof, types
from numba.extending import is_jitted
from numpy.typing import NDArray

from solver.errors import InputError, ObjectiveFailed
from solver.kernels.language import callbacks
from solver.kernels.language.spans import Ints, as_constant, ints, zeros
from solver.kernels.language.structs import Struct, address_of_struct
from solver.kernels.scoring.scorer import Scorer
from solver.model.project import Project
from solver.support.callables import place_of, running_objective
from solver.support.tracebacks import users_frames
from solver.views.project import ProjectTables, arrays_of, read_only, tables_of

_NUMBERS: Any = (float, int, np.integer, np.floating, np.bool_)
_COMPILED_NUMBERS = (types.Integer, types.Float, types.Boolean)


class ScheduleArrays(NamedTuple):
    """The schedule that is passed to a user's objective function. The arrays are read-only."""

    starts: NDArray[np.int64]
    finishes: NDArray[np.int64]
    completions: NDArray[np.int64]
    deadlines: NDArray[np.int64]
    makespan: int
    project: Any


class ScoreFunction(NamedTuple):
    """A user's objective function, together with its data for one project."""

    name: str
    function: Callable[..., Any]
    data: tuple[Any, ...]  # The arguments after the schedule: none, or the project's data.
    # Computes the key under which the function's machine code is cached on disk. Without a key, the
    # function is compiled anew in each process.
    key_of: Callable[[Any], str | None] | None = None

    @property
    def is_compiled(self) -> bool:
        return bool(is_jitted(self.function))

    def value(self, project: Project, starts: Any, completions: Any) -> float:
        """Computes one schedule's value, always in plain Python.

        A compiled function runs uncompiled here, which gives an independent check of its results.
        """
        function = getattr(self.function, "py_func", self.function)
        return self._checked_call(function, schedule_arrays(project, starts, completions))

    def compile(self) -> callbacks.CompiledCallback | None:
        """Compiles the function for the types in `data`, or returns None if it is plain Python."""
        if not self.is_compiled:
            return None
        return _compiled(self.function, tuple(map(typeof, self.data)), self.key_of)

    def explain_compiled_failure(self, schedule: ScheduleArrays) -> ObjectiveFailed:
        """Finds out why the compiled function failed on a schedule, by calling it again."""
        try:
            # The function is first called uncompiled, because only an uncompiled call gives a
            # traceback with the line in the user's code.
            for function in (getattr(self.function, "py_func", self.function), self.function):
                self._checked_call(function, schedule)
        except ObjectiveFailed as error:
            return error
        return ObjectiveFailed(
            f"the objective {self.name} failed once, and not when it was repeated"
        )

    def _checked_call(self, function: Callable[..., Any], schedule: ScheduleArrays) -> float:
        token = running_objective.set(function)
        try:
            with np.errstate(all="ignore"):
                value = function(schedule, *self.data)
        except (Exception, SystemExit) as error:
            raise self.failure(error) from None
        finally:
            running_objective.reset(token)
        if not _is_finite_number(value):
            raise self.failure(value)
        return float(value)

    def failure(self, outcome: object) -> ObjectiveFailed:
        """Builds the error for `outcome`, which is an exception or an invalid return value."""
        if not isinstance(outcome, BaseException):
            shown = outcome.item() if isinstance(outcome, np.generic) else outcome
            return ObjectiveFailed(
                f"the objective {self.name} returned {shown!r:.80}; it must return a finite number"
            )
        error = traceback.format_exception_only(outcome)[0].strip()
        if "read-only" in error:
            error += ", as are the schedule and the data; change a .copy()"
        lines = [f" (at {f.filename}, line {f.lineno}: {f.line})" for f in users_frames(outcome)]
        return ObjectiveFailed(f"the objective {self.name} raised {error}{''.join(lines[-1:])}")


def _is_finite_number(value: Any) -> bool:
    try:
        return isinstance(value, _NUMBERS) and math.isfinite(value)
    except OverflowError:
        return False


def schedule_arrays(project: Project, starts: Any, completions: Any) -> ScheduleArrays:
    """Builds the read-only `ScheduleArrays` to pass to a user's objective function."""
    finishes = ints(starts) + project.durations
    deadlines = ints(milestone.deadline for milestone in project.milestones)
    arrays = map(read_only, (ints(starts), finishes, ints(completions), deadlines))
    return ScheduleArrays._make([*arrays, int(finishes.max()), arrays_of(project)])


class _Call(Struct):
    """The inputs with which the compiled callback calls the user's function."""

    scorer: Scorer
    project: ProjectTables
    data: Ints


@lru_cache(maxsize=64)
def _compiled(function: Any, kinds: tuple[Any, ...], key_of: Any) -> callbacks.CompiledCallback:
    """Compiles a callback that calls `function`. `kinds` has the types of its data arguments."""
    read_data = callbacks.reader_of(types.Tuple(kinds))

    def callback(call: Any) -> None:
        scorer, project = call.scorer, call.project
        schedule = ScheduleArrays(
            as_constant(scorer.starts),
            as_constant(scorer.finishes),
            as_constant(scorer.completions),
            as_constant(project.flat_deadlines),
            scorer.makespan,
            project,
        )
        arguments = (schedule,) + read_data(call.data)  # noqa: RUF005  (numba cannot unpack here)
        try:  # noqa: SIM105  (numba has no `suppress`)
            scorer.value = function(*arguments)
        except Exception:
            # `scorer.value` stays nan, which marks a failure. `Scoring.raise_if_failed` later calls
            # the function again to get the error.
            pass

    def compile_alone() -> None:
        """Compiles the user's function alone, so that a compile error mentions only their code."""
        example = schedule_arrays(Project([1], [[]], [], [[]]), [0], [])
        arguments = typeof(example), *kinds
        returned = callbacks.returned_type(function, arguments)
        if not isinstance(getattr(returned, "type", returned), _COMPILED_NUMBERS):
            raise InputError(
                f"the objective {function.__name__}{place_of(function)} returns {returned}; "
                "it must return one number"
            )

    key = key_of and key_of(function)
    full_key = key and f"{key} {kinds}"
    return callbacks.CompiledCallback(callback, _Call, full_key, compile_alone)


class Scoring:
    """Connects one run's search to an objective's function. The kernels are given `scorer`."""

    def __init__(self, function: ScoreFunction, project: Project, maximize: bool) -> None:
        self._function, self._project, size = function, project, len(project.durations)
        tables = tables_of(project, with_names=False)
        self.scorer: Any = Scorer(
            sign=1.0 if maximize else -1.0,
            durations=tables.flat_durations,
            starts=zeros(size),
            finishes=zeros(size),
            completions=zeros(len(project.milestones)),
        )
        # The failures of a plain Python function. Each is an exception that the function raised, or
        # a return value that was not a finite number.
        self._outcomes: list[object] = []
        self._compiled = function.compile()
        if self._compiled:
            data = ints(callbacks.words_of(function.data))
            self._call = _Call(scorer=self.scorer, project=tables, data=data)
            self.scorer.argument = address_of_struct(self._call)
        self._callback = self._compiled or callbacks.PythonCallback(self._python_callback())
        self.scorer.function = self._callback.address

    def _python_callback(self) -> Callable[[int], None]:
        # The callback runs for every schedule, so its inputs are looked up once, beforehand.
        scorer, outcomes, project = self.scorer, self._outcomes, arrays_of(self._project)
        function, data = self._function.function, self._function.data
        shared = scorer.starts, scorer.finishes, scorer.completions
        arrays = tuple(
            map(read_only, (*shared, ints(m.deadline for m in self._project.milestones)))
        )

        def callback(_: int) -> None:
            before = running_objective.get()
            try:
                running_objective.set(function)
                value = function(
                    tuple.__new__(ScheduleArrays, (*arrays, scorer.makespan, project)), *data
                )
            except BaseException as error:
                outcomes.append(error)
                return
            finally:
                running_objective.set(before)
            if _is_finite_number(value):
                scorer.value = float(value)
            else:
                outcomes.append(value)

        return callback

    def raise_if_failed(self) -> None:
        """Raises an error if the user's function has failed during the search.

        The kernels cannot raise exceptions, so they only set `scorer.has_failed`.
        """
        if not self.scorer.has_failed:
            return
        if self._compiled:
            schedule = schedule_arrays(self._project, self.scorer.starts, self.scorer.completions)
            raise self._function.explain_compiled_failure(schedule)
        # If `_outcomes` is empty, Ctrl-C interrupted the callback before its `try` block began.
        outcome = self._outcomes[0] if self._outcomes else KeyboardInterrupt()
        if isinstance(outcome, BaseException) and not isinstance(outcome, Exception | SystemExit):
            raise outcome
        raise self._function.failure(outcome)

"""Builds an `Objective` from the name or function that a user gave as `objective`."""

import inspect
import os
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from solver.errors import InputError, ObjectiveFailed
from solver.hosting.functions import generators, name_of
from solver.hosting.objectives.declaring import USAGE, Declaration, declaration_of
from solver.hosting.shipping import importing
from solver.hosting.shipping.annotations import signature_of
from solver.hosting.shipping.source import Code
from solver.model.project import Project
from solver.model.schedule import measures_of
from solver.objectives import registry
from solver.objectives.base import Objective
from solver.objectives.data import Data
from solver.objectives.own import OwnObjective, is_reference
from solver.support.tracebacks import user_traceback


@dataclass(frozen=True)
class FoundObjective(OwnObjective):
    """A user's objective whose function runs in this process. `solver.solve` uses this form."""

    make_data: Callable[[Project], Any] | None = field(default=None, compare=False)
    # The function's source files. It is None if the user passed the function itself.
    code: Code | None = field(default=None, compare=False)

    def fitted_to(self, project: Project) -> Self:
        fitted = self.with_data_for(project)
        fitted.compile_or_explain(project)
        return fitted

    def with_data_for(self, project: Project) -> Self:
        if not self.make_data:
            return self
        maker = (
            f"the data of {self.name}, from {name_of(self.make_data)}{_place_of(self.make_data)}"
        )
        try:
            made = self.make_data(project)
        except (Exception, SystemExit) as error:
            raise InputError(f"{maker}, could not be made:\n{user_traceback(error)}") from None
        try:
            return replace(self, data=Data.of(made))
        except InputError as error:
            raise InputError(f"{maker}, cannot be stored: {error}") from None

    def compile_or_explain(self, project: Project) -> None:
        """Compiles the function for its data, and raises an `InputError` if numba cannot."""
        try:
            self.prepare()
        except InputError:
            raise
        except Exception as error:
            place = _place_of(self.score_function().function)
            refusal = f"numba cannot compile the objective {self.name}{place}"
            # If the function also fails uncompiled, that error is far clearer than numba's.
            if failure := self.try_as_python(project):
                raise InputError(f"{refusal}. Uncompiled, {failure}") from None
            raise InputError(
                f"{refusal}; mend it, or remove @numba.njit to run it as Python.\n{error}"
            ) from None

    def try_as_python(self, project: Project) -> ObjectiveFailed | None:
        """Calls the uncompiled function on a trial schedule, and returns the failure, if any.

        The trial schedule runs the activities one after another.
        """
        starts, time = np.zeros(len(project.durations), np.int64), 0
        for activity in project.topological_order:
            starts[activity], time = time, time + project.durations[activity]
        try:
            self.value(project, measures_of(project, starts + project.durations, project.durations))
        except ObjectiveFailed as failure:
            return failure
        return None


def find_objective(given: Any, folder: Path = Path()) -> Objective:
    """The objective that a user named, with default settings. Paths are relative to `folder`.

    `given` is a built-in name, a function, "file.py:function" or "package.module:function".
    """
    if callable(given):
        return _checked(_declaration(given), None, None)
    if not is_reference(given):
        return registry.named(given)
    folder = Path(os.path.abspath(folder))
    with chdir(folder), generators.seeded(0):
        code = importing.find(given, folder)
        declared = _declaration(importing.function_of(code))
        if declared.data:
            # The module might have cached a file's content during an earlier call of `data`, so
            # take `data` from a fresh import.
            declared = replace(declared, data=_declaration(importing.fresh_function_of(code)).data)
    return _checked(declared, given, code)


def _declaration(function: Any) -> Declaration:
    """The function's `Declaration`. Raises unless `@solver.objective` is the top decorator."""
    declared, named = declaration_of(function), f"{name_of(function)}{_place_of(function)}"
    if not declared:
        raise InputError(f"{named} is no objective yet; {USAGE}")
    if declared.wrapper is not function:
        raise InputError(f"{named} has a decorator above @solver.objective; move that one below it")
    return declared


def _checked(declared: Declaration, reference: str | None, code: Code | None) -> FoundObjective:
    """Makes the objective, unless its function has the wrong parameters."""
    function, name = declared.function, name_of(declared.function)
    arguments = ["schedule", "data"] if declared.data else ["schedule"]
    try:
        signature_of(function).bind(*arguments)
    except TypeError as error:
        remedy = "change its parameters" if declared.data else "change them, or give it `data`"
        raise InputError(
            f"{name}{_place_of(function)} cannot be called as {name}({', '.join(arguments)}) with "
            f"its parameters: {error}; {remedy}"
        ) from None
    return FoundObjective(
        name=reference or f"{getattr(function, '__module__', '')}:{name}",
        maximize=declared.direction == "maximize",
        function=function,
        make_data=declared.data,
        code=code,
    )


def _place_of(function: Any) -> str:
    """The file and line of a function, in brackets, to follow the function's name in a message."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    return f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""

"""Turns the name or function that a user gave as `objective` into an `Objective`."""

import inspect
import os
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from solver.errors import InputError
from solver.hosting.functions import generators, name_of
from solver.hosting.objectives.declaring import USAGE, Declared
from solver.hosting.shipping import importing
from solver.hosting.shipping.annotations import signature_of
from solver.hosting.shipping.source import Code
from solver.model.project import Project
from solver.objectives import registry
from solver.objectives.base import Objective
from solver.objectives.data import Data
from solver.objectives.own import OwnObjective, is_reference
from solver.support.tracebacks import user_traceback


@dataclass(frozen=True)
class FoundObjective(OwnObjective):
    """A user's objective whose function runs in this process, as `solver.solve` needs it."""

    make_data: Callable[[Project], Any] | None = field(default=None, compare=False)
    # The function's source files. It is None if the user passed the function itself.
    code: Code | None = field(default=None, compare=False)

    def fitted_to(self, project: Project) -> Self:
        fitted = self.with_data_for(project)
        fitted.compile_or_explain()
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

    def compile_or_explain(self) -> None:
        """Compiles the function for its data. If numba refuses, it raises an `InputError`."""
        try:
            self.prepare()
        except InputError:
            raise
        except Exception as error:
            place = _place_of(self.score_function().function)
            raise InputError(
                f"numba cannot compile the objective {self.name}{place}; mend it, or remove "
                f"@numba.njit to run it as Python.\n{error}"
            ) from None


def find_objective(given: Any, folder: Path = Path()) -> Objective:
    """The objective that a user named, with its default settings. A path starts at `folder`.

    `given` is a built-in name, a function, "file.py:function" or "package.module:function".
    """
    if callable(given):
        return _checked(given, None, None)
    if not is_reference(given):
        return registry.named(given)
    folder = Path(os.path.abspath(folder))
    with chdir(folder), generators.seeded(0):
        code = importing.find(given, folder)
        return _checked(importing.function_of(code), given, code)


def _checked(declared: Any, reference: str | None, code: Code | None) -> FoundObjective:
    """Refuses a function without the decorator, or with the wrong parameters."""
    if not isinstance(declared, Declared):
        raise InputError(f"{name_of(declared)}{_place_of(declared)} is no objective yet; {USAGE}")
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
    """Where the user defined a function, in brackets, to add to its name in a message."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    return f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""

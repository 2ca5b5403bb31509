"""Builds an `Objective` from the name or function that a user gave as `objective`."""

import os
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.hosting.functions import generators
from solver.hosting.objectives.declaring import USAGE, Declaration, declaration_of
from solver.hosting.shipping import importing
from solver.hosting.shipping.annotations import signature_of
from solver.hosting.shipping.source import Code
from solver.objectives import registry
from solver.objectives.base import Objective
from solver.objectives.own import OwnObjective
from solver.support.callables import is_a_function, name_of, place_of


def find_objective(given: Any, folder: Path = Path()) -> Objective:
    """The objective that a user named, with default settings. Paths are relative to `folder`.

    `given` is a built-in name, a function, "file.py:function" or "package.module:function".
    """
    return find_own(given, folder)[0] if is_a_function(given) else registry.named(given)


def find_own(given: Any, folder: Path) -> tuple[OwnObjective, Code | None]:
    """A user's objective, and its source if it was named by its file or module."""
    if callable(given):
        return _checked(_declaration(given), None), None
    folder = Path(os.path.abspath(folder))
    with chdir(folder), generators.seeded(0):
        code = importing.find(given, folder)
        declared = _declaration(importing.function_of(code))
        if declared.data:
            # The module might have cached a file's content during an earlier call of `data`, so
            # take `data` from a fresh import.
            declared = replace(declared, data=_declaration(importing.fresh_function_of(code)).data)
    return _checked(declared, given), code


def _declaration(function: Any) -> Declaration:
    """The function's `Declaration`. Raises unless `@solver.objective` is the top decorator."""
    declared, named = declaration_of(function), f"{name_of(function)}{place_of(function)}"
    if not declared:
        raise InputError(f"{named} is no objective yet; {USAGE}")
    if declared.wrapper is not function:
        raise InputError(f"{named} has a decorator above @solver.objective; move that one below it")
    return declared


def _checked(declared: Declaration, reference: str | None) -> OwnObjective:
    """Makes the objective, unless its function has the wrong parameters."""
    function, name = declared.function, name_of(declared.function)
    arguments = ["schedule", "data"] if declared.data else ["schedule"]
    try:
        signature_of(function).bind(*arguments)
    except TypeError as error:
        remedy = "change its parameters" if declared.data else "change them, or give it `data`"
        raise InputError(
            f"{name}{place_of(function)} cannot be called as {name}({', '.join(arguments)}) with "
            f"its parameters: {error}; {remedy}"
        ) from None
    return OwnObjective(
        name=reference or f"{getattr(function, '__module__', '')}:{name}",
        maximize=declared.direction == "maximize",
        function=function,
        make_data=declared.data,
    )

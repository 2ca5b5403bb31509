"""Turns what a user wrote under `algorithm` into an algorithm."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solver.algorithms.base import Algorithm
from solver.errors import InputError
from solver.hosting import functions, programs
from solver.hosting.named import ALGORITHMS
from solver.model.budget import Budget
from solver.support.callables import is_a_function
from solver.support.validation import unknown


def configure(
    algorithm: Any, params: Mapping[str, Any], budget: Budget, folder: Path = Path()
) -> Algorithm:
    """Builds the algorithm that a user named, with its parameters checked.

    `algorithm` is a built-in name, a function, "file.py:function" or "package.module:function".
    """
    if is_a_function(algorithm):
        return functions.Own.of(algorithm, params, folder)
    if not isinstance(algorithm, str) or algorithm not in ALGORITHMS:
        raise InputError(unknown("algorithm", algorithm, [*ALGORITHMS, "FILE.py:FUNCTION"]))
    return ALGORITHMS[algorithm].configure(params, budget, folder)


def has_files_parameter(algorithm: Any, params: Mapping[str, Any], folder: Path) -> bool:
    """Whether the algorithm takes `files` as a parameter of its own, not as the files to send."""
    if is_a_function(algorithm):
        return functions.has_files_parameter(algorithm, folder)
    return programs.has_files_parameter(str(params.get("command")))

"""The algorithms, by the names that users give."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solver.algorithms.annealing import Annealing
from solver.algorithms.base import Algorithm
from solver.algorithms.command import Command
from solver.algorithms.cp_sat import CpSat
from solver.algorithms.genetic import Genetic
from solver.algorithms.hybrid import Hybrid
from solver.algorithms.own import Own
from solver.algorithms.rule import Rule
from solver.algorithms.sampling import Sampling
from solver.errors import InputError
from solver.model.budget import Budget
from solver.validation import unknown

_BUILT_IN: list[type[Algorithm]] = [
    Genetic,
    Annealing,
    Sampling,
    Hybrid,
    Rule,
    CpSat,
    Command,
]
ALGORITHMS = {algorithm.name: algorithm for algorithm in _BUILT_IN}


def configure(
    algorithm: Any, params: Mapping[str, Any], budget: Budget, folder: Path = Path()
) -> Algorithm:
    """Builds the algorithm that a user named, with its parameters checked.

    `algorithm` is a built-in name, a function, "file.py:function" or "package.module:function".
    """
    if callable(algorithm) or (isinstance(algorithm, str) and ":" in algorithm):
        return Own.of(algorithm, params, folder)
    if not isinstance(algorithm, str) or algorithm not in ALGORITHMS:
        raise InputError(unknown("algorithm", algorithm, [*ALGORITHMS, "FILE.py:FUNCTION"]))
    return ALGORITHMS[algorithm].configure(params, budget, folder)

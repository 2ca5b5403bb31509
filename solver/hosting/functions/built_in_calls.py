"""Finds the built-in algorithms that a user's function may call, whose revisions enter its id."""

import json
from collections.abc import Collection, Mapping

from solver.algorithms.base import Params
from solver.hosting.named import ALGORITHMS

# A function's identity names a built-in algorithm only if its revision differs from the one here,
# or from 1 if none is given. That keeps the ids of released versions valid.
_ASSUMED = {"hybrid": 2}


def possible(words: Collection[str], params: Params) -> dict[str, int]:
    """The revision of each built-in algorithm that the code's words or its parameters name.

    Code that never names `solve` can call none. `hybrid` need not be named, as it is the default.
    """
    if "solve" not in words:
        return {}
    params_text = json.dumps(params, default=str)
    return {
        name: algorithm.revision
        for name, algorithm in ALGORITHMS.items()
        if name == "hybrid" or name in words or f'"{name}"' in params_text
    }


def revised(calls: Mapping[str, int]) -> list[str]:
    """The words that these calls add to the function's identity."""
    return [f"{name}={now}" for name, now in sorted(calls.items()) if now != _ASSUMED.get(name, 1)]

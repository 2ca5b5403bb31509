"""Finds the built-in algorithms that a user's function might call.

The revisions of those algorithms are part of the function's identity.
"""

import json
from collections.abc import Collection, Mapping

from solver.algorithms.base import Params
from solver.hosting.named import ALGORITHMS

# A built-in algorithm enters a function's identity only if the algorithm's revision differs from
# the revision assumed here (1 if unlisted). This keeps the run ids of earlier releases valid.
_ASSUMED = {"hybrid": 2}


def possible(words: Collection[str], params: Params) -> dict[str, int]:
    """The revision of each built-in algorithm that is named in the code's `words` or in `params`.

    Code that never names `solve` cannot call a built-in algorithm. Code that names `solve` always
    counts as calling `hybrid`, the default algorithm.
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
    """The `name=revision` words that the called algorithms add to the function's identity."""
    return [f"{name}={now}" for name, now in sorted(calls.items()) if now != _ASSUMED.get(name, 1)]

"""Which built-in algorithms a user's function may call, so that their revisions count for it."""

import json
from collections.abc import Collection, Mapping

from solver.algorithms.base import Params
from solver.hosting.named import ALGORITHMS

# A function's identity has always stood for these revisions, and names only later ones.
_ASSUMED = {"hybrid": 2}


def possible(words: Collection[str], params: Params) -> dict[str, int]:
    """The revision of each that the code or its parameters name, if the code names `solve`.

    `hybrid` is always among them, since it is the default.
    """

    if "solve" not in words:
        return {}
    given = json.dumps(params, default=str)
    return {
        name: algorithm.revision
        for name, algorithm in ALGORITHMS.items()
        if name == "hybrid" or name in words or f'"{name}"' in given
    }


def revised(calls: Mapping[str, int]) -> list[str]:
    """The words that these calls add to the function's identity."""
    return [f"{name}={now}" for name, now in sorted(calls.items()) if now != _ASSUMED.get(name, 1)]

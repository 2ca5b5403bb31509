"""Computes ids. A run's id depends only on the run's problem, method and seed.

The hashes here are part of the results format. If the way of computing a hash changes, stored runs
are no longer recognised.
"""

import hashlib
import json

from runner.arrays import Ints
from solver.algorithms.base import Params


def digest(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()


def canonical_json(value: object) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def run_id(problem_id: str, method_id: str, seed: int) -> str:
    return digest(f"{problem_id} {method_id} {seed}")


def method_id(algorithm: str, revision: int, params: Params, budget: dict[str, float]) -> str:
    """Identifies a configuration. For a user's algorithm, `algorithm` is a hash of the code."""
    return digest(canonical_json([algorithm, revision, params, budget]))


def schedule_id(problem_id: str, schedule: Ints) -> str:
    """Identifies a schedule of a problem. Runs that find the same schedule share this id.

    `schedule` holds the start times, followed by the activity list if durations are uncertain.
    """
    return hashlib.blake2b(
        problem_id.encode() + schedule.astype("<i8").tobytes(), digest_size=16
    ).hexdigest()

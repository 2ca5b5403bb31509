"""A run is a problem, a method and a seed. Its identity covers those and nothing else.

The hashes here are part of the results format: if one changes, no stored run is recognised again.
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
    """Identifies a configuration. For a user's algorithm, `algorithm` is the digest of its code."""
    return digest(canonical_json([algorithm, revision, params, budget]))


def schedule_id(problem_id: str, schedule: Ints) -> str:
    """Identifies one schedule for one problem, whichever runs found it.

    `schedule` has the start times. Under uncertainty, the order of the activities follows them.
    """
    return hashlib.blake2b(
        problem_id.encode() + schedule.astype("<i8").tobytes(), digest_size=16
    ).hexdigest()

"""A run is a problem, a method and a seed. Its identity covers those and nothing else.

The hashes here are part of the results format: changing one makes every stored run a stranger.
"""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

from runner.arrays import Ints
from solver.algorithms.base import Params
from solver.model.project import Milestone, Project


def digest(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()


def canonical_json(value: object) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def run_id(problem_id: str, method_id: str, seed: int) -> str:
    return digest(f"{problem_id} {method_id} {seed}")


def method_id(algorithm: str, revision: int, params: Params, budget: dict[str, float]) -> str:
    """Identifies a configuration. For a user's algorithm, `algorithm` is the digest of its code."""
    return digest(canonical_json([algorithm, revision, params, budget]))


@dataclass(frozen=True)
class ProblemDefinition:
    """A project with its objective: all that a run needs to know.

    `weights` is None for makespan.
    """

    project: Project
    weights: tuple[float, ...] | None

    @cached_property
    def text(self) -> str:
        """The form in which it is stored, sent and hashed.

        Names are left out, and under makespan the milestones too.
        """
        project = self.project
        milestones = project.milestones if self.weights else ()
        return canonical_json(
            {
                "durations": project.durations,
                "demands": project.demands,
                "capacities": project.capacities,
                "successors": project.successors,
                "milestones": [(m.deadline, m.activities) for m in milestones],
                "weights": self.weights,
            }
        )

    @classmethod
    def from_text(cls, text: str) -> "ProblemDefinition":
        fields = json.loads(text)
        weights = fields.pop("weights")
        fields["milestones"] = [
            Milestone(str(number), *milestone)
            for number, milestone in enumerate(fields["milestones"], start=1)
        ]
        return cls(Project(**fields), tuple(weights) if weights else None)


def schedule_id(problem_id: str, starts: Ints) -> str:
    """Identifies one schedule of one problem, whichever runs found it."""
    return hashlib.blake2b(
        problem_id.encode() + starts.astype("<i8").tobytes(), digest_size=16
    ).hexdigest()

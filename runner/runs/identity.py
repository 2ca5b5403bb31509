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
from solver.model.uncertainty import Uncertainty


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

    `weights` is None if milestones play no part, and `uncertainty` if durations are certain.
    """

    project: Project
    weights: tuple[float, ...] | None
    uncertainty: Uncertainty | None = None

    @property
    def goal(self) -> tuple[Project, tuple[float, ...] | None, Uncertainty | None]:
        """The first arguments of `solver.api.search`."""
        return self.project, self.weights, self.uncertainty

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
                **({"uncertainty": self.uncertainty.model_dump()} if self.uncertainty else {}),
            }
        )

    @classmethod
    def from_text(cls, text: str) -> "ProblemDefinition":
        fields = json.loads(text)
        weights, given = fields.pop("weights"), fields.pop("uncertainty", None)
        fields["milestones"] = [
            Milestone(str(number), *milestone)
            for number, milestone in enumerate(fields["milestones"], start=1)
        ]
        uncertainty = Uncertainty(**given) if given else None
        return cls(Project(**fields), tuple(weights) if weights else None, uncertainty)


def schedule_id(problem_id: str, schedule: Ints) -> str:
    """Identifies one schedule for one problem, whichever runs found it.

    `schedule` has the start times, followed under uncertainty by the list.
    """
    return hashlib.blake2b(
        problem_id.encode() + schedule.astype("<i8").tobytes(), digest_size=16
    ).hexdigest()

"""`protection`: the paper's F, a weighted sum of the milestones' protections in ascending order."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from solver.errors import InputError
from solver.model.bounds import least_completions
from solver.model.project import Project
from solver.objectives.base import Measures, Objective
from solver.support.validation import plain

if TYPE_CHECKING:
    from solver.kernels.scoring.objective import Goal


@dataclass(frozen=True)
class Protection(Objective):
    """The protection objective F. If `weights` is None, `fitted_to` fills in default weights."""

    name = "protection"
    maximize = True
    ranks_on_time_first = True
    takes_weights = True
    value_format = ".6f"

    weights: tuple[float, ...] | None = None

    def with_weights(self, weights: Any) -> Self:
        if weights is None:
            return type(self)()
        try:
            numbers = tuple(weight + 0.0 for weight in plain(weights))
        except (TypeError, OverflowError):
            raise InputError(f"weights must be a list of numbers, not {weights!r}") from None
        is_ordered = list(numbers) == sorted(numbers, reverse=True)
        if not is_ordered or not all(math.isfinite(w) and 0 <= w <= 1e100 for w in numbers):
            raise InputError(
                f"weights {list(numbers)} must be finite, non-negative and non-increasing; "
                "put the largest first"
            )
        return type(self)(numbers)

    def fitted_to(self, project: Project) -> Self:
        milestones = len(project.milestones)
        if self.weights is None:
            return type(self)(tuple(float(weight) for weight in range(milestones, 0, -1)))
        if len(self.weights) != milestones:
            raise InputError(
                f"there are {len(self.weights)} weights for {milestones} milestones; "
                "give one for each"
            )
        return self

    @property
    def identity(self) -> dict[str, Any]:
        return {"weights": self.weights}

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any]) -> Self:
        return cls(tuple(identity["weights"]))

    def goal(self, project: Project) -> "Goal":
        from solver.kernels.scoring.objective import milestones_goal

        return milestones_goal(project, self.weights)

    def value(self, project: Project, measures: Measures) -> float:
        return self._weighted_sum(measures["protections"])

    def rounding_error(self, value: float) -> float:
        return 1e-12 * max(abs(value), sum(self.weights or ()))

    def best_possible_score(self, project: Project) -> float:
        """An upper bound: the value if every milestone completed at its earliest possible time."""
        milestones = zip(project.milestones, least_completions(project), project.works, strict=True)
        return self._weighted_sum((m.deadline - least) / work for m, least, work in milestones)

    def _weighted_sum(self, protections: Iterable[float]) -> float:
        """Adds the weighted protections in the kernels' order, to get exactly the kernels' sum."""
        total = 0.0
        for weight, protection in zip(self.weights or (), sorted(protections), strict=True):
            total += weight * protection
        return total

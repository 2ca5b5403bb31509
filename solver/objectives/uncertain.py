"""What the objectives under uncertainty have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from solver.model.project import Project
from solver.model.uncertainty import StressOutcome, Uncertainty
from solver.objectives.base import Objective

if TYPE_CHECKING:
    from solver.kernels.scoring.objective import Goal


@dataclass(frozen=True)
class UncertainObjective(Objective):
    """An objective whose value comes from simulating the best list, once the search is over.

    The value cannot be computed from a schedule alone, so callers use `tested_value` instead of the
    method `value`.
    """

    is_uncertain = True
    default_schedules = 2_000_000  # Every simulated scenario counts as a schedule.

    test: Uncertainty = field(default_factory=Uncertainty.model_construct)

    @property
    def uncertainty(self) -> Uncertainty:
        return self.test

    def under(self, uncertainty: Uncertainty | None) -> Self:
        return replace(self, test=uncertainty or self.test)

    @property
    def identity(self) -> dict[str, Any]:
        return self.planned.identity | {"uncertainty": self.test.model_dump()}

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any]) -> Self:
        return cls(Uncertainty(**identity["uncertainty"]))

    def goal(self, project: Project) -> "Goal":
        return self.planned.goal(project)

    def tested_value(
        self, project: Project, starts: Sequence[int], order: Sequence[int] | None
    ) -> float:
        """Simulates a solution in the test scenarios, and returns the solution's value."""
        from solver.simulation import outcome_of

        return self.measure(outcome_of(project, starts, order, self.test))

    def measure(self, outcome: StressOutcome) -> float:
        """Returns the field of a stress test's `outcome` that is this objective's value."""
        raise NotImplementedError

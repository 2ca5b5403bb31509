"""What the objectives under uncertainty have in common."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from solver.model.feasibility import fault_in_order
from solver.model.project import Project
from solver.model.uncertainty import StressOutcome, Uncertainty, checked_uncertainty
from solver.objectives.base import Measures, Objective

if TYPE_CHECKING:
    from solver.kernels.scoring.objective import Goal


@dataclass(frozen=True)
class UncertainObjective(Objective):
    """An objective whose value comes from simulating the best list, once the search is over.

    The value cannot be computed from a schedule alone, so callers use `tested_value` instead of the
    method `value`.
    """

    is_uncertain = True
    reports = ("uncertainty", "order")
    stress_advice = ""
    default_schedules = 2_000_000  # Every simulated scenario counts as a schedule.

    test: Uncertainty = field(default_factory=Uncertainty.model_construct)

    @property
    def uncertainty(self) -> Uncertainty:
        return self.test

    def under(self, uncertainty: Uncertainty | None) -> Self:
        return replace(self, test=uncertainty or self.test)

    def taking_uncertainty(self, params: dict[str, Any], **overrides: Any) -> Self:
        table = checked_uncertainty(params.pop("uncertainty", None))
        return self.under(checked_uncertainty(table.model_dump() | overrides))

    @property
    def identity(self) -> dict[str, Any]:
        return self.planned.identity | {"uncertainty": self.test.model_dump()}

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any]) -> Self:
        return cls(Uncertainty(**identity["uncertainty"]))

    def goal(self, project: Project) -> "Goal":
        return self.planned.goal(project)

    def fault_in_value(self, value: object, project: Project, measures: Measures) -> str | None:
        """Checks only the activity list, because checking the value means simulating again."""
        fault = fault_in_order(project, measures["order"] or ())
        return fault and f"its order is invalid: {fault}"

    def fault_on_retest(self, project: Project, row: Mapping[str, Any]) -> str | None:
        from solver.simulation import planned_finishes

        order, starts = row["order"], list(row["starts"])
        finishes = planned_finishes(project, self.test.policy, order or ())
        if (finishes - project.durations).tolist() != starts:
            return "its starts are not what the policy makes of its order"
        value = self.tested_value(project, starts, order)
        if not math.isclose(row["value"], value, rel_tol=1e-9):
            return f"value is {row['value']}, but its order gives {value}"
        return None

    def tested_value(
        self, project: Project, starts: Sequence[int], order: Sequence[int] | None
    ) -> float:
        """Simulates a solution in the test scenarios, and returns the solution's value."""
        from solver.simulation import outcome_of

        return self.measure(outcome_of(project, starts, order, self.test))

    def measure(self, outcome: StressOutcome) -> float:
        """Returns the field of a stress test's `outcome` that is this objective's value."""
        raise NotImplementedError

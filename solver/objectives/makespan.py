"""`makespan`: the latest finish of any activity."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from solver.model.bounds import least_makespan
from solver.model.project import Project
from solver.objectives.base import Measures, Objective

if TYPE_CHECKING:
    from solver.kernels.scoring.objective import Goal


@dataclass(frozen=True)
class Makespan(Objective):
    """The literature's usual objective. It ignores milestones, and has no settings."""

    name = "makespan"
    maximize = False
    uses_milestones = False
    references = ("critical_path", "best_known")
    value_format = None
    stress_advice = "To optimise the expected makespan, use --objective expected-makespan."

    @property
    def identity(self) -> dict[str, Any]:
        return {"weights": None}

    def goal(self, project: Project) -> "Goal":
        from solver.kernels.scoring.objective import makespan_goal

        return makespan_goal(project)

    def value(self, project: Project, measures: Measures) -> float:
        return float(measures["makespan"])

    def best_possible_score(self, project: Project) -> float:
        return -least_makespan(project)

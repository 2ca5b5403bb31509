"""`expected-makespan`: the mean makespan over the scenarios."""

from dataclasses import dataclass

from solver.model.uncertainty import StressOutcome
from solver.objectives.base import Objective
from solver.objectives.makespan import Makespan
from solver.objectives.uncertain import UncertainObjective


@dataclass(frozen=True)
class ExpectedMakespan(UncertainObjective):
    """The mean makespan. An algorithm that cannot use scenarios minimises the planned makespan."""

    name = "expected-makespan"
    name_in_words = "expected makespan"
    maximize = False
    uses_milestones = False
    references = ("critical_path",)
    value_format = ".2f"

    @property
    def planned(self) -> Objective:
        return Makespan()

    def measure(self, outcome: StressOutcome) -> float:
        return outcome.mean_makespan

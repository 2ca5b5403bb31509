"""`chance`: the share of scenarios in which every deadline holds."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.model.project import Project
from solver.model.uncertainty import StressOutcome
from solver.objectives.base import Objective
from solver.objectives.protection import Protection
from solver.objectives.uncertain import UncertainObjective


@dataclass(frozen=True)
class Chance(UncertainObjective):
    """The chance of being on time. Algorithms that cannot use scenarios optimise `protection`."""

    name = "chance"
    maximize = True
    is_probability = True
    mean_column = "mean_chance"
    value_format = ".1%"

    protection: Protection = field(default_factory=Protection)

    def fitted_to(self, project: Project) -> Self:
        return replace(self, protection=Protection().fitted_to(project))

    @property
    def planned(self) -> Objective:
        return self.protection

    def measure(self, outcome: StressOutcome) -> float:
        assert outcome.on_time_share is not None
        return outcome.on_time_share

    def shortfall(self, value: ArrayLike, best: ArrayLike) -> NDArray[np.float64]:
        """The gap to `best` in percentage points, because a ratio of small chances is noisy."""
        return np.asarray(100 * np.abs(np.subtract(best, value)))

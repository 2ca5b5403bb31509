"""The stress test's options and its outcome."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from solver.model import limits
from solver.model.operators import Distribution, Policy
from solver.validation import Seed, StrictModel


class StressOptions(StrictModel):
    """How a stress test is made: the distribution, the policy and the scenarios."""

    durations: Distribution = "high"
    policy: Policy = "in-order"
    scenarios: Annotated[int, Field(ge=1, le=limits.SCENARIOS)] = 1000
    seed: Seed = 0

    def __str__(self) -> str:
        scenarios = f"{self.scenarios:,} scenarios, seed {self.seed}"
        return f"{self.durations} durations, {self.policy}, {scenarios}"


@dataclass(frozen=True)
class StressOutcome:
    """The stress test's measures. The first three are None for a project without milestones."""

    on_time_share: float | None
    milestone_shares: tuple[float, ...] | None
    mean_lateness: float | None
    mean_makespan: float
    mean_start_delay: float

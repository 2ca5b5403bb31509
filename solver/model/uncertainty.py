"""The settings for simulating random durations, and the outcome of a stress test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from solver.errors import InputError
from solver.model import limits
from solver.model.operators import Distribution, Policy
from solver.support.validation import Seed, StrictModel, validated


class StressOptions(StrictModel):
    """The settings of a stress test, which simulates a schedule under random durations."""

    durations: Distribution = "high"
    policy: Policy = "in-order"
    scenarios: Annotated[int, Field(ge=1, le=limits.SCENARIOS)] = 1000
    seed: Seed = 0

    def __str__(self) -> str:
        scenarios = f"{self.scenarios:,} scenarios, seed {self.seed}"
        return f"{self.durations} durations, {self.policy}, {scenarios}"


class Uncertainty(StressOptions):
    """The stress test that gives a run its final value, with one more setting for the search.

    `training` is the number of scenarios on which the search scores each list.
    """

    training: Annotated[int, Field(ge=1, le=limits.TRAINING_SCENARIOS)] = 32

    @model_validator(mode="after")
    def _can_be_optimised(self) -> Self:
        if self.policy == "railway":
            raise ValueError("the policy railway can only delay; optimise under in-order or greedy")
        return self


def checked_uncertainty(given: Any) -> Uncertainty:
    if not isinstance(given, Mapping | None):
        raise InputError(f"uncertainty = {given!r}: give a table, such as {{'durations': 'high'}}")
    return validated(Uncertainty, given or {})


@dataclass(frozen=True)
class StressOutcome:
    """The measures from a stress test.

    `on_time_share`, `milestone_shares` and `mean_lateness` are None if there are no milestones.
    """

    on_time_share: float | None
    milestone_shares: tuple[float, ...] | None
    mean_lateness: float | None
    mean_makespan: float
    mean_start_delay: float

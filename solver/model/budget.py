"""How much a search may spend."""

from typing import Any, Self

from pydantic import model_validator

from solver.model.operators import UNCERTAIN
from solver.support.validation import Count, Positive, StrictModel, validated

DEFAULT_SCHEDULES = 20_000
DEFAULT_UNDER_UNCERTAINTY = 2_000_000  # every simulated scenario counts as a schedule


class Budget(StrictModel):
    """A limit in exactly one of three units."""

    steps: Count | None = None
    schedules: Count | None = None
    seconds: Positive | None = None

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if len(self.as_dict()) != 1:
            raise ValueError("a budget needs exactly one of steps, schedules and seconds")
        return self

    @property
    def amount(self) -> float:
        """The limit, whichever its unit."""
        return self.steps or self.schedules or self.seconds or 0

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


def budget_or_default(
    objective: str, steps: Any = None, schedules: Any = None, seconds: Any = None
) -> Budget:
    if steps is None and schedules is None and seconds is None:
        schedules = DEFAULT_UNDER_UNCERTAINTY if objective in UNCERTAIN else DEFAULT_SCHEDULES
    return validated(Budget, {"steps": steps, "schedules": schedules, "seconds": seconds})

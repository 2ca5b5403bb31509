"""The limit on a search's effort, in steps, schedules or seconds."""

from typing import Any, Self

from pydantic import model_validator

from solver.support.validation import Count, Positive, StrictModel, validated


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
    default_schedules: int, steps: Any = None, schedules: Any = None, seconds: Any = None
) -> Budget:
    if steps is None and schedules is None and seconds is None:
        schedules = default_schedules
    return validated(Budget, {"steps": steps, "schedules": schedules, "seconds": seconds})

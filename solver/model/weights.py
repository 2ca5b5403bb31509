"""The weights of the protection objective. None stands for makespan, which has none."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, get_args

from solver.errors import InputError
from solver.model.operators import MINIMISED, Objective
from solver.support.validation import plain, unknown

Weights = tuple[float, ...] | None


def checked_weights(objective: str, weights: Any, milestones: int) -> Weights:
    """One weight for each milestone, or None for an objective that ignores them.

    `chance` gets the default ones, for algorithms that start from a plan with a high F.
    """
    if objective not in get_args(Objective):
        raise InputError(unknown("objective", objective, get_args(Objective)))
    if objective != "protection" and weights is not None:
        raise InputError("weights belong to the protection objective; remove them")
    if objective in MINIMISED:
        return None
    if weights is None:
        return tuple(float(weight) for weight in range(milestones, 0, -1))
    try:
        numbers = tuple(weight + 0.0 for weight in plain(weights))
    except (TypeError, OverflowError):
        raise InputError(f"weights must be a list of numbers, not {weights!r}") from None
    if len(numbers) != milestones:
        raise InputError(
            f"there are {len(numbers)} weights for {milestones} milestones; give one for each"
        )
    ordered = list(numbers) == sorted(numbers, reverse=True)
    if not ordered or not all(math.isfinite(weight) and 0 <= weight <= 1e100 for weight in numbers):
        raise InputError(
            f"weights {list(numbers)} must be finite, non-negative and non-increasing; "
            "put the largest first"
        )
    return numbers


def weighted_sum(weights: Sequence[float], protections: Iterable[float]) -> float:
    """F, added up in the kernels' order so that the two compare equal."""
    total = 0.0
    for weight, protection in zip(weights, sorted(protections), strict=True):
        total += weight * protection
    return total

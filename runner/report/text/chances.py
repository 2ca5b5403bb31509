"""Describes the stress test of one schedule in words, including the test's assumptions."""

import math

from runner.display.layout import wrapped
from solver.model.uncertainty import StressOptions, StressOutcome
from solver.objectives.base import Objective

_DURATIONS = {
    "low": "0.75 to 1.6 times its planned duration",
    "medium": "0.5 to 2.25 times its planned duration",
    "high": "0.25 to 2.9 times its planned duration",
    "u1": "its planned duration, give or take the square root of that",
    "u2": "anything up to twice its planned duration",
    "exp": "an exponentially distributed time, which can be several times the planned one",
    "b1": "half to twice its planned duration, and mostly close to that",
    "b2": "half to twice its planned duration, and mostly one of those extremes",
}
_POLICIES = {
    "in-order": "Tasks start in the plan's order, as soon as they can, and none overtakes another.",
    "railway": "Tasks start in the plan's order, and never before their planned time.",
    "greedy": "Any task starts as soon as it can; the plan's order only settles who goes first.",
}


def described(objective: Objective, options: StressOptions, outcome: StressOutcome) -> list[str]:
    """The lines that `solve` and `show` print about a stress test."""
    result = f"The expected makespan is {outcome.mean_makespan:.1f}."
    if outcome.on_time_share is not None:
        low, high = _interval(outcome.on_time_share, options.scenarios)
        error = f"sampling error: {low:.1%} to {high:.1%}, with 95% confidence"
        result = f"Every deadline holds in {outcome.on_time_share:.1%} ({error}). {result}"
    paragraphs = [
        f"Stress test: {options}.",
        result,
        f"This assumes that each task takes {_DURATIONS[options.durations]}, independently of the "
        f"others and as planned on average. {_POLICIES[options.policy]}",
        objective.stress_advice,
    ]
    return [line for paragraph in filter(None, paragraphs) for line in wrapped(paragraph)]


def _interval(share: float, count: int) -> tuple[float, float]:
    """Wilson's 95% interval of a share. It is computed here because scipy is slow to import."""
    weight = 1.96**2 / count
    middle, half = share + weight / 2, math.sqrt(weight * (share * (1 - share) + weight / 4))
    return max(0, middle - half) / (1 + weight), (middle + half) / (1 + weight)

"""The rule that gives a benchmark instance its milestones.

Published results depend on this rule, so it must never change.
"""

import bisect
import math
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Annotated

from pydantic import Field

from solver.errors import InputError, warn
from solver.model import limits
from solver.model.project import Milestone, Project
from solver.support.validation import Seed, StrictModel


class MilestoneRule(StrictModel):
    """The milestone rule's parameters. `seed` picks the random schedule that sets the deadlines."""

    count: Annotated[int, Field(ge=1, le=limits.MILESTONES)] = 4
    slack: Annotated[float, Field(ge=0)] = 0.5
    seed: Seed = 0

    def fitted_to(self, project: Project) -> "MilestoneRule":
        """Lowers the default `count` if the project has too few activities of positive duration.

        A `count` that the user gave is never changed.
        """
        working = sum(map(bool, project.durations))
        if "count" in self.model_fields_set or not 0 < working < self.count:
            return self
        return self.model_copy(update={"count": working})


DEFAULT_RULE = MilestoneRule.model_construct()


def milestones_by_rule(
    project: Project, rule: MilestoneRule, decode: Callable[[list[int]], Sequence[int]]
) -> list[Milestone]:
    """Generates a project's milestones according to `rule`.

    `decode` turns an activity list into start times, using the serial scheme.
    """
    working = [activity for activity, duration in enumerate(project.durations) if duration]
    if len(working) < rule.count:
        raise InputError(
            f"{rule.count} milestones need as many activities of positive duration, and "
            f"{project.name or 'the project'} has {len(working)}; ask for fewer milestones, "
            "give your own, or use the makespan objective"
        )
    starts = decode(_random_order(project, rule.seed))
    finish = [start + duration for start, duration in zip(starts, project.durations, strict=True)]
    working.sort(key=finish.__getitem__)
    cuts = [len(working) * index // rule.count for index in range(rule.count)]
    groups = [working[cuts[index] : cuts[index + 1]] for index in range(rule.count - 1)]
    stretch = 1 + Fraction(repr(rule.slack))
    return [
        Milestone(str(number), math.ceil(stretch * finish[group[-1]]), group)
        for number, group in enumerate([*groups, working], start=1)
    ]


def _random_order(project: Project, seed: int) -> list[int]:
    """Draws a random activity list. No kernel is used, so changes to kernels cannot alter it."""
    rng = random.Random(seed)
    waiting = [len(before) for before in project.predecessors]
    eligible = [activity for activity, count in enumerate(waiting) if not count]
    order = []
    while eligible:
        order.append(eligible.pop(int(rng.random() * len(eligible))))
        for successor in project.successors[order[-1]]:
            waiting[successor] -= 1
            if not waiting[successor]:
                bisect.insort(eligible, successor)
    return order


def warn_if_unreachable(project: Project, milestone: Milestone, place: str) -> None:
    """Warns of a deadline that no schedule can meet, even with unlimited resources."""
    earliest = max(project.earliest_finishes[activity] for activity in milestone.activities)
    if milestone.deadline < earliest:
        warn(
            f"{place}: milestone {milestone.name!r} has the deadline {milestone.deadline}, but "
            f"precedence alone takes until {earliest}, so every schedule will be late"
        )

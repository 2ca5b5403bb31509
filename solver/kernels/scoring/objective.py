"""The scores that the kernels compute themselves: the protection F, or minus the makespan.

Searches always maximise a score. Users' objectives go through the module `scorer`.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, chain
from typing import Any

import numpy as np

from solver.kernels.language.intrinsics import QUAD
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Floats, Ints, ints
from solver.kernels.language.structs import Struct
from solver.model import graph
from solver.model.project import Project

_NOT_NEEDED = -(2**61)


class Goal(Struct):
    """The objective, as the kernels read it.

    The makespan is treated as a single milestone that needs all activities.
    """

    makespan: bool
    deadlines: Ints
    works: Floats
    weights: Floats
    # Each milestone's last activities. A needed activity is *last* if the milestone needs none of
    # that activity's successors. The milestone completes when all its last activities have
    # finished.
    last: Ints
    last_start: Ints
    # A row for each activity, with an entry for each milestone. The entry is the longest chain of
    # work from the activity's finish to the milestone's completion. It is hugely negative if the
    # milestone does not need the activity. Rows are padded to a multiple of `QUAD`.
    tails: Ints


def _tails(project: Project, last: Sequence[list[int]]) -> Any:
    """Builds `Goal.tails`, from each milestone's last activities."""
    tails = np.full((len(project.durations), -(-len(last) // QUAD) * QUAD), _NOT_NEEDED)
    for milestone, activities in enumerate(last):
        tails[activities, milestone] = 0
    for activity in reversed(project.topological_order):
        chains = tails[activity] + project.durations[activity]
        for before in project.predecessors[activity]:
            np.maximum(tails[before], chains, out=tails[before])
    return tails.ravel()


@lru_cache(maxsize=16)
def makespan_goal(project: Project) -> Goal:
    """The goal of finishing everything as early as possible."""
    last = graph.last_among(frozenset(range(len(project.durations))), project.successors)
    return _goal(project, [last], makespan=True, deadlines=[0], works=[1], weights=[1])


@lru_cache(maxsize=16)
def milestones_goal(project: Project, weights: Sequence[float] | None = None) -> Goal:
    """The goal of maximising the protection F. Without `weights`, all milestones count alike."""
    deadlines = [milestone.deadline for milestone in project.milestones]
    weights = weights or [1] * len(deadlines)
    return _goal(project, project.last_needed, False, deadlines, project.works, weights)


def _goal(
    project: Project,
    last: Sequence[list[int]],
    makespan: bool,
    deadlines: Sequence[int],
    works: Sequence[int],
    weights: Sequence[float],
) -> Goal:
    return Goal(
        makespan=makespan,
        deadlines=ints(deadlines),
        works=np.array(works, np.float64),
        weights=np.array(weights, np.float64),
        last=ints(chain.from_iterable(last)),
        last_start=ints(accumulate(map(len, last), initial=0)),
        tails=_tails(project, last),
    )


@inline
def tail(goal: Goal, activity: int, milestone: int) -> int:
    """The longest chain of work from the activity's finish to the milestone's completion."""
    return goal.tails[activity * (len(goal.deadlines) + QUAD - 1 & -QUAD) + milestone]


@inline
def completion(goal: Goal, milestone: int, finish: Ints) -> int:
    latest = 0
    for index in range(goal.last_start[milestone], goal.last_start[milestone + 1]):
        latest = max(latest, finish[goal.last[index]])
    return latest


@inline
def is_on_time(goal: Goal, finish: Ints) -> bool:
    on_time = True
    for milestone in range(0 if goal.makespan else len(goal.deadlines)):
        on_time &= completion(goal, milestone, finish) <= goal.deadlines[milestone]
    return on_time


@kernel
def score_completions(goal: Goal, completions: Ints, ascending: Floats) -> float:
    """Scores the milestones' completion times. Writes the sorted protections to `ascending`."""
    for milestone in range(len(ascending)):
        protection = (goal.deadlines[milestone] - completions[milestone]) / goal.works[milestone]
        for rank in range(milestone):
            smaller = min(ascending[rank], protection)
            protection = max(ascending[rank], protection)
            ascending[rank] = smaller
        ascending[milestone] = protection
    score = 0.0
    for rank in range(len(ascending)):
        score += goal.weights[rank] * ascending[rank]
    return score

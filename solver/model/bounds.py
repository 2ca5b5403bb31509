"""Lower bounds on the makespan and on the milestones' completion times."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from solver.model.project import Project


def _earliest_completions(project: Project, needs: Sequence[Collection[int]]) -> list[int]:
    """For each set of activities in `needs`, a lower bound on the time when all are finished.

    The bound uses both precedence and resources. For any time t, consider the activities that
    cannot start before t. Their total demand must fit into the capacities after t.
    """
    # The arrays hold Python integers if a duration times a demand could overflow 64 bits.
    fits = sum(project.durations) * max(project.capacities, default=1) < 2**62
    durations, finishes, demands, capacities = (
        np.array(numbers, np.int64 if fits else object)
        for numbers in (
            project.durations,
            project.earliest_finishes,
            project.demands,
            project.capacities,
        )
    )
    starts, works = finishes - durations, demands * durations[:, None]
    completions = []
    for needed in needs:
        activities = np.fromiter(needed, np.int64)
        latest_first = activities[np.argsort(-starts[activities], kind="stable")]
        periods = -(-works[latest_first].cumsum(axis=0) // np.maximum(capacities, 1))
        ends = starts[latest_first, None] + periods
        completions.append(int(ends.max(initial=finishes[activities].max())))
    return completions


@lru_cache(maxsize=16)
def least_makespan(project: Project) -> int:
    """A makespan that no schedule can beat."""
    return _earliest_completions(project, [range(len(project.durations))])[0]


@lru_cache(maxsize=16)
def least_completions(project: Project) -> list[int]:
    """A lower bound on each milestone's completion time."""
    return _earliest_completions(project, project.needs)

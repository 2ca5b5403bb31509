"""A score that no schedule can beat."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from solver.model.project import Project
from solver.model.weights import weighted_sum


def earliest_completion(project: Project, needed: Collection[int]) -> int:
    """Precedence, and for each time t: the work that cannot begin before t must fit after it."""
    activities = np.fromiter(needed, np.int64)
    durations = np.array(project.durations)[activities]
    finishes = np.array(project.earliest_finishes)[activities]
    latest_first = np.argsort(durations - finishes, kind="stable")
    # As Python integers, since a duration times a demand may pass 64 bits.
    starts = (finishes - durations)[latest_first].astype(object)
    demands = np.array(project.demands, np.int64)[activities].astype(object)
    work = (demands * durations[:, None].astype(object))[latest_first].cumsum(axis=0)
    bounds = [
        (starts - -work[:, resource] // capacity).max()
        for resource, capacity in enumerate(project.capacities)
        if capacity
    ]
    return int(max([finishes.max(), *bounds]))


@lru_cache(maxsize=16)
def best_possible_score(project: Project, weights: Sequence[float] | None) -> float:
    if not weights:
        return -earliest_completion(project, range(len(project.durations)))
    protections = [
        (milestone.deadline - earliest_completion(project, needed)) / work
        for milestone, needed, work in zip(
            project.milestones, project.needs, project.works, strict=True
        )
    ]
    return weighted_sum(weights, protections)

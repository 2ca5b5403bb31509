"""A score that no schedule can beat."""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from solver.model.project import Project
from solver.model.weights import weighted_sum


def earliest_completions(project: Project, needs: Sequence[Collection[int]]) -> list[int]:
    """For each set of needed activities, a time before which they cannot all be done.

    It rests on precedence, and on this: the work that cannot begin before a time must fit into the
    resources after it.
    """
    # As Python integers where a duration times a demand may pass 64 bits.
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
def best_possible_score(project: Project, weights: Sequence[float] | None) -> float:
    """The score if every milestone met its earliest completion. Makespans are negated."""
    if not weights:
        return -earliest_completions(project, [range(len(project.durations))])[0]
    completions = earliest_completions(project, project.needs)
    protections = [
        (milestone.deadline - completion) / work
        for milestone, completion, work in zip(
            project.milestones, completions, project.works, strict=True
        )
    ]
    return weighted_sum(weights, protections)

"""The measures that the literature uses to classify instances."""

from dataclasses import dataclass

import numpy as np

from solver.model import graph
from solver.model.project import Project


@dataclass(frozen=True)
class Features:
    """An instance's size and the measures of its structure. docs/model.md defines them."""

    activities: int  # The dummy start and end activities are not counted.
    network_complexity: float
    # The order strength and the two resource measures are None if the project has too few
    # activities or resources to define them.
    order_strength: float | None
    resource_factor: float | None
    resource_strength: float | None


def features_of(project: Project) -> Features:
    real = project.real_activities
    masks = graph.descendant_masks(project.topological_order, project.successors)
    arcs = 0
    for followers in project.successors:
        indirect = 0
        for follower in followers:
            indirect |= masks[follower]
        arcs += sum(not indirect >> follower & 1 for follower in followers)
    only_real = (1 << real.stop) - (1 << real.start)
    related = sum((masks[activity] & only_real).bit_count() for activity in real)
    pairs = len(real) * (len(real) - 1) // 2
    demands = np.array(project.demands, np.int64)[real.start : real.stop]
    return Features(
        activities=len(real),
        network_complexity=arcs / len(masks),
        order_strength=related / pairs if pairs else None,
        resource_factor=float((demands != 0).mean()) if demands.size else None,
        resource_strength=_resource_strength(project) if demands.size else None,
    )


def _resource_strength(project: Project) -> float:
    durations, finishes = np.array(project.durations), np.array(project.earliest_finishes)
    demands = np.array(project.demands, np.int64) * (durations > 0)[:, None]
    # Finish times come first, so that in a tie resources are freed before they are reused.
    events = np.concatenate([finishes, finishes - durations]).argsort(kind="stable")
    peak = np.concatenate([-demands, demands])[events].cumsum(axis=0).max(axis=0)
    largest = demands.max(axis=0)
    strengths = (project.capacities - largest) / np.maximum(peak - largest, 1)
    return float(np.where(peak > largest, strengths, 1.0).mean())

"""The priority rules. A rule gives each activity a sort key, and the smallest key goes first."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from solver.errors import InputError
from solver.model import graph
from solver.model.project import Project
from solver.support.validation import unknown

RuleName = Literal["lft", "lst", "mts", "grpw", "spt", "edd"]


def priorities(project: Project, rule: str) -> NDArray[np.int64]:
    """Each activity's key under a rule. Without milestones, `edd` gives the same keys as `lft`."""
    durations, successors = np.array(project.durations, np.int64), project.successors
    match rule:
        case "lft" | "edd":
            return _latest_finishes(project, by_deadlines=rule == "edd")
        case "lst":
            return _latest_finishes(project, by_deadlines=False) - durations
        case "mts":
            masks = graph.descendant_masks(project.topological_order, successors)
            return -np.array([mask.bit_count() for mask in masks], np.int64)
        case "grpw":
            following = [sum(project.durations[j] for j in after) for after in successors]
            return -durations - np.array(following, np.int64)
        case "spt":
            return durations
    raise InputError(unknown("rule", rule, get_args(RuleName)))


def _latest_finishes(project: Project, by_deadlines: bool) -> NDArray[np.int64]:
    """Each activity's latest finish, computed backwards from the project's end or the deadlines."""
    milestones = project.milestones if by_deadlines else ()
    # Some activities might be needed by no milestone. `end` is so late that those activities rank
    # after all the others.
    end = project.critical_path + max((m.deadline for m in milestones), default=0)
    latest = [end] * len(project.durations)
    for milestone in milestones:
        for activity in milestone.activities:
            latest[activity] = min(latest[activity], milestone.deadline)
    for activity in reversed(project.topological_order):
        for before in project.predecessors[activity]:
            latest[before] = min(latest[before], latest[activity] - project.durations[activity])
    return np.array(latest, np.int64)

"""Expands the lists in the `milestones` and `uncertainty` tables.

A key with a list is a *factor*, and the values in the list are the factor's *levels*. Each
combination of levels gives a separate set of instances.
"""

from typing import TypeVar

from runner.experiment.configs import grid, grid_size
from runner.experiment.file import Table
from runner.runs.levels import Levels, name_with
from solver.errors import InputError
from solver.model.milestones import MilestoneRule
from solver.model.uncertainty import Uncertainty
from solver.objectives.base import Objective
from solver.objectives.registry import OBJECTIVES
from solver.support.validation import StrictModel, validated

_MOST_LEVELS = 1000
Setting = TypeVar("Setting", bound=StrictModel)


def rules(table: Table) -> dict[Levels, MilestoneRule]:
    """Maps each combination of the values in the table's lists to a milestone rule."""
    return _levels(MilestoneRule, table)


def uncertainties(objective: Objective, table: Table) -> dict[Levels, Uncertainty | None]:
    """Maps each combination of the values in the table's lists to an `Uncertainty`.

    If the objective assumes fixed durations, the result has a single entry, whose value is None.
    """
    if not objective.is_uncertain:
        if table:
            names = [name for name, other in OBJECTIVES.items() if other.is_uncertain]
            raise InputError(f"it belongs to the objectives {' and '.join(names)}; remove it")
        return {(): None}
    for key in table.keys() & {"scenarios", "seed", "training"}:
        if isinstance(table[key], list):
            raise InputError(f"{key} is a list; only durations and policy can be")
    return {**_levels(Uncertainty, table)}


def _levels(model: type[Setting], table: Table) -> dict[Levels, Setting]:
    if grid_size(table) > _MOST_LEVELS:
        raise InputError(f"the lists give more than {_MOST_LEVELS:,} combinations; use fewer")
    varied = [key for key, values in table.items() if isinstance(values, list) and len(values) > 1]
    settings: dict[Levels, Setting] = {}
    for point in grid(table):
        levels, setting = tuple((key, str(point[key])) for key in varied), validated(model, point)
        if setting in settings.values():
            raise InputError(f"{name_with('', levels).strip()} is listed twice; keep one")
        settings[levels] = setting
    return settings

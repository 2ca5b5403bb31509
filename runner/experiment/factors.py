"""`milestones` and `uncertainty`: lists in them are factors, and each combination is a set."""

from typing import TypeVar

from runner.experiment.configs import grid, grid_size
from runner.experiment.file import Table
from solver.errors import InputError
from solver.model.milestones import MilestoneRule
from solver.model.uncertainty import Uncertainty
from solver.objectives.base import Objective
from solver.objectives.registry import OBJECTIVES
from solver.support.validation import StrictModel, validated

_MOST_LEVELS = 1000
Level = TypeVar("Level", bound=StrictModel)


def rules(table: Table) -> dict[str, MilestoneRule]:
    """Each combination's milestone rule, by what it adds to its set's name, as in " slack=0.1"."""
    return _levels(MilestoneRule, table)


def uncertainties(objective: Objective, table: Table) -> dict[str, Uncertainty | None]:
    """The same for the uncertainty. An objective without one has the single level None."""
    if not objective.is_uncertain:
        if table:
            names = [name for name, other in OBJECTIVES.items() if other.is_uncertain]
            raise InputError(f"it belongs to the objectives {' and '.join(names)}; remove it")
        return {"": None}
    for key in table.keys() & {"scenarios", "seed", "training"}:
        if isinstance(table[key], list):
            raise InputError(f"{key} is a list; only durations and policy can be")
    return {**_levels(Uncertainty, table)}


def _levels(model: type[Level], table: Table) -> dict[str, Level]:
    if grid_size(table) > _MOST_LEVELS:
        raise InputError(f"the lists give more than {_MOST_LEVELS:,} combinations; use fewer")
    varied = [key for key, values in table.items() if isinstance(values, list) and len(values) > 1]
    found: dict[str, Level] = {}
    for point in grid(table):
        name, level = "".join(f" {key}={point[key]}" for key in varied), validated(model, point)
        if level in found.values():
            raise InputError(f"{name.strip()} is listed twice; keep one")
        found[name] = level
    return found

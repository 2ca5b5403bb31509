"""`milestones`: lists in it are factors, and each combination of their levels is a set."""

from runner.experiment.configs import grid, grid_size
from runner.experiment.file import Table
from solver.errors import InputError
from solver.model.milestones import MilestoneRule
from solver.validation import validated

_MOST_LEVELS = 1000


def rules(table: Table) -> dict[str, MilestoneRule]:
    """Each combination's milestone rule, by what it adds to its set's name, as in " slack=0.1"."""
    if grid_size(table) > _MOST_LEVELS:
        raise InputError(f"the lists give more than {_MOST_LEVELS:,} combinations; use fewer")
    varied = [key for key, values in table.items() if isinstance(values, list) and len(values) > 1]
    found: dict[str, MilestoneRule] = {}
    for point in grid(table):
        level, rule = (
            "".join(f" {key}={point[key]}" for key in varied),
            validated(MilestoneRule, point),
        )
        if rule in found.values():
            raise InputError(f"{level.strip()} is listed twice; keep one")
        found[level] = rule
    return found

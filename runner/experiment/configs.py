"""`[[configs]]`: each table is a grid of configurations."""

import itertools
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from runner.experiment.file import ExperimentFile, Table, place
from runner.runs import identity
from runner.runs.plan import Config
from solver.errors import InputError
from solver.hosting import registry
from solver.hosting.functions import name_of
from solver.model.budget import Budget, budget_or_default
from solver.objectives.base import Objective
from solver.support.validation import filled, validated

MOST_CONFIGS = 100_000


def grid_size(table: Table) -> int:
    """How many combinations a table's lists give, without making them."""
    for key, values in table.items():
        if values == []:
            raise InputError(f"{key} is an empty list; give it a value")
    return math.prod(len(values) for values in table.values() if isinstance(values, list))


def grid(table: Table) -> Iterator[Table]:
    """Every combination of the lists. The last key varies fastest."""
    choices = [values if isinstance(values, list) else [values] for values in table.values()]
    return (dict(zip(table, chosen, strict=True)) for chosen in itertools.product(*choices))


def resolve(experiment: ExperimentFile, objective: Objective, folder: Path) -> list[Config]:
    """Expands every `[[configs]]` table. Paths in them start at `folder`."""
    with place("budget"):
        default = budget_or_default(objective.default_schedules).as_dict()
        budget = default if experiment.budget is None else experiment.budget
        _budgets(budget)
    configs: dict[str, Config] = {}
    for number, table in enumerate(experiment.configs, start=1):
        own = table.get("budget", budget)  # in Python it may be None, which asks for the default
        with_budget = {"budget": budget, **table} | {"budget": default if own is None else own}
        with place(f"[[configs]] number {number}"):
            for config in _expand(with_budget, objective, folder, len(configs)):
                if config.name in configs:
                    raise InputError(
                        f"two configurations are named {config.name!r}; rename one, or put each "
                        'key that varies into the name, as in "sa-{move}"'
                    )
                configs[config.name] = config
    return list(configs.values())


def _check_count(count: int) -> None:
    if count > MOST_CONFIGS:
        raise InputError(
            f"{count:,} configurations are past the limit of {MOST_CONFIGS:,}; use fewer"
        )


def _budgets(given: object) -> list[Budget]:
    """Expands the value of a `budget` key, which may be a grid or a list of grids."""
    budgets = []
    for table in given if isinstance(given, list) else [given]:
        if not isinstance(table, dict):
            raise InputError(f"budget = {table!r}: write a table, such as {{ steps = 20000 }}")
        _check_count(grid_size(table))
        budgets += [validated(Budget, point) for point in grid(table)]
    return budgets


def _expand(table: Table, objective: Objective, folder: Path, already: int) -> Iterator[Config]:
    """Expands one table. `already` counts the configurations before it, for the limit."""
    template = table.pop("name", None)
    if "algorithm" not in table:
        raise InputError("the key 'algorithm' is missing; add it, as in algorithm = \"sa\"")
    table["budget"] = _budgets(table.pop("budget"))
    if "files" in table and not _has_files_parameter(table, folder):
        table["files"] = [table["files"]]  # a list of files is one value, and no grid
    _check_count(already + grid_size(table))
    varied = [key for key, values in table.items() if isinstance(values, list) and len(values) > 1]
    for point in grid(table):
        algorithm, budget = point.pop("algorithm"), point.pop("budget")
        config = configure(algorithm, point, budget, objective, folder)
        values = {**config.params, **point, **config.budget, "algorithm": config.name}
        values["budget"] = next(iter(config.budget.values()))
        yield config.model_copy(update={"name": _name(template, values, varied)})


def _has_files_parameter(table: Table, folder: Path) -> bool:
    points = grid({key: table[key] for key in ("algorithm", "command") if key in table})
    return any(registry.has_files_parameter(point["algorithm"], point, folder) for point in points)


def configure(
    algorithm: Any, params: Table, budget: Budget, objective: Objective, folder: Path = Path()
) -> Config:
    """Builds one configuration, which is named after its algorithm."""
    method = registry.configure(algorithm, params, budget, folder).portable()
    method.check_supports(objective)
    name = name_of(algorithm) if callable(algorithm) else algorithm
    try:
        json.dumps(method.params, allow_nan=False)
    except (TypeError, ValueError):
        raise InputError(
            "a parameter is a date, inf, nan or an object; write it as a string"
        ) from None
    limit = budget.as_dict()
    return Config(
        name=name,
        method_id=identity.method_id(method.identity, method.revision, method.params, limit),
        algorithm=f"{algorithm.__module__}:{name}" if callable(algorithm) else algorithm,
        params=method.params,
        budget=limit,
        revision=method.revision,
        calls=method.calls,
        sources=_without_their_folder(method.sources),
        method=method,
    )


def _without_their_folder(sources: dict[str, str]) -> dict[str, str]:
    """The sources by short paths. A full one would put the user's name into the results."""
    folders = [os.path.dirname(name) for name in sources if os.path.isabs(name)]
    root = os.path.commonpath(folders) if folders else ""
    return {
        os.path.relpath(name, root) if os.path.isabs(name) else name: text
        for name, text in sources.items()
    }


def _name(template: object, values: Table, varied: list[str]) -> str:
    """Fills in a configuration's name. The default is the algorithm and the values that vary."""
    if template is None:
        return "-".join(str(values[key]) for key in dict.fromkeys(["algorithm", *varied]))
    if not isinstance(template, str) or not template.strip():
        raise InputError(f"name = {template!r}: write some text in quotes")

    return filled(template, values, "the name")

"""Expands `[[configs]]` tables into configurations.

A table is a *grid*. Each combination of the values in the table's lists is a *point*, and each
point gives one configuration. A table with `based_on` inherits its missing keys from the
configuration named in `based_on`.
"""

import itertools
import json
import math
import os
import re
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from runner.experiment.file import ExperimentFile, Table, place
from runner.experiment.tuned_configs import TunedConfigs, TunedValues
from runner.runs import identity
from runner.runs.config import Config
from runner.tuning.rounds import UNTUNED
from solver.errors import InputError
from solver.hosting import registry
from solver.model.budget import Budget, budget_or_default
from solver.objectives.base import Objective
from solver.support.callables import name_of
from solver.support.validation import filled, unknown, validated

MOST_CONFIGS = 100_000
# The key under which a point (one combination of a table's values) stores its `TunedValues`. The
# key contains a space, so it cannot clash with the name of a parameter.
_TUNED = "tuned values"
_NAME_PART = re.compile(r"\{\{|[-_ ]?\{(\w+)(?::[^{}]*)?\}")


def grid_size(table: Table) -> int:
    """Counts the combinations of the values in a table's lists, without building any."""
    for key, values in table.items():
        if values == []:
            raise InputError(f"{key} is an empty list; give it a value")
    return math.prod(len(values) for values in table.values() if isinstance(values, list))


def grid(table: Table) -> Iterator[Table]:
    """Yields every combination of the values in the table's lists. The last key varies fastest."""
    choices = map(_listed, table.values())
    return (dict(zip(table, chosen, strict=True)) for chosen in itertools.product(*choices))


def resolve(experiment: ExperimentFile, objective: Objective, folder: Path) -> list[Config]:
    """Expands every `[[configs]]` table. Paths in the tables are relative to `folder`."""
    with place("budget"):
        default = budget_or_default(objective.default_schedules).as_dict()
        budget = default if experiment.budget is None else experiment.budget
        _budgets(budget)
    tuned = TunedConfigs(experiment.tuning, partial(configure, objective=objective, folder=folder))
    expansion = _Expansion(objective, folder, budget, experiment.split_by == "budget", tuned)
    by_table: dict[int, list[Config]] = {}
    waiting = dict(enumerate(experiment.configs, start=1))
    while waiting:
        # A table's `based_on` can refer to a later table, which must be expanded first. If no table
        # is ready, some `based_on` is wrong. In that case the first waiting table is expanded
        # anyway, so that `expand` raises the error.
        ready = [number for number, table in waiting.items() if expansion.has_bases_of(table)]
        for number in ready or [min(waiting)]:
            table = dict(waiting.pop(number))
            if table.get("budget", budget) is None:  # `budget=None` asks for the default.
                table["budget"] = default
            with place(f"[[configs]] number {number}"):
                by_table[number] = expansion.expand(table)
    configs = [config for number in sorted(by_table) for config in by_table[number]]
    if len({config.levels for config in configs}) > 1:
        return configs
    # With only one budget, `split_by` has nothing to split.
    return [config.unsplit() for config in configs]


@dataclass
class _Expansion:
    """Expands an experiment's tables, and remembers each configuration for use by `based_on`."""

    objective: Objective
    folder: Path
    budget: Table  # the budget for a table that has neither `budget` nor `based_on`
    is_split: bool
    tuned: TunedConfigs
    names: set[str] = field(default_factory=set)
    # Maps each configuration's name to the keys and values that the configuration was built from.
    # Under `split_by`, the list has one entry for each budget.
    points: dict[str, list[Table]] = field(default_factory=dict)

    def has_bases_of(self, table: Table) -> bool:
        """Whether all the configurations named in the table's `based_on` have been expanded."""
        return all(str(name) in self.points for name in _listed(table.get("based_on", [])))

    def expand(self, table: Table) -> list[Config]:
        """Returns the configurations of one `[[configs]]` table."""
        template = table.pop("name", None)
        if "based_on" not in table:
            if "algorithm" not in table:
                raise InputError("the key 'algorithm' is missing; add it, as in algorithm = \"sa\"")
            table.setdefault("budget", self.budget)
        if "budget" in table:
            table["budget"] = _budgets(table.pop("budget"))
        grid_size(table)  # This call refuses an empty list.
        return [
            config
            for base, inherited in self._inherited(table)
            for config in self._expand_over(table, template, base, inherited)
        ]

    def _inherited(self, table: Table) -> Iterator[tuple[str | None, Table]]:
        """Yields each name in the table's `based_on`, with the keys and values to inherit."""
        if "based_on" not in table:
            yield None, {}
            return
        for base in _listed(table["based_on"]):
            if not isinstance(base, str) or base not in self.points:
                cause = (
                    unknown("configuration", base, list(self.points))
                    if self.points
                    else f"no configuration {base!r} has an algorithm to take"
                )
                raise InputError(
                    f"based_on: {cause}. "
                    "No configuration can be based on itself, directly or through others"
                )
            seen: list[Table] = []
            for point in self.points[base]:
                if (rest := {key: point[key] for key in point if key not in table}) not in seen:
                    seen.append(rest)
                    yield base, rest

    def _expand_over(
        self, table: Table, template: object, base: str | None, inherited: Table
    ) -> Iterator[Config]:
        """Yields a configuration for each combination of the table's own values.

        Every configuration also gets the `inherited` keys and values.
        """
        own = {key: values for key, values in table.items() if key not in ("based_on", "tune")}
        tuned: TunedValues | None = inherited.get(_TUNED)
        space = self.tuned.space_of(table, tuned) if "tune" in table else None
        inherited = {key: value for key, value in inherited.items() if key != _TUNED}
        whole = {key: [value] for key, value in inherited.items()} | own
        if "files" in own and not _has_files_parameter(whole, self.folder):
            whole["files"] = [own["files"]]  # A list of files is one value, not a list of choices.
        _check_count(len(self.names) + grid_size(whole))
        # With `based_on`, a configuration's default name includes every value written in this
        # table, even a value that does not vary.
        stated = [key for key in own if key != "files"] if base else []
        varied = [key for key in own if key in stated or len(_listed(whole[key])) > 1]
        for point in grid(whole):
            params = {key: point[key] for key in point if key not in ("algorithm", "budget")}
            algorithm, budget = point["algorithm"], point["budget"]
            awaited: TunedValues | None
            if space:
                budgets = own.get("budget") or [p["budget"] for p in self.points[str(base)]]
                awaited = self.tuned.own_values(algorithm, params, space, budgets)
            else:
                awaited = tuned and tuned.without(own)
            # An error might concern an inherited key, which the user cannot see in this table. So
            # the message names the base configuration.
            with place(f"with the keys of {base!r}") if base else nullcontext():
                if awaited:
                    config = self.tuned.pending(
                        algorithm, params, budget, awaited, is_own=bool(space)
                    )
                else:
                    config = configure(algorithm, params, budget, self.objective, self.folder)
            values = {**config.params, **params, **config.budget, "algorithm": config.name}
            values |= {"budget": next(iter(config.budget.values()))}
            values |= {"based_on": base} if base else {}
            left_out = {"budget", *config.budget} if self.is_split else set()
            if awaited:
                _check_not_named(awaited.names, template, own)
                varied = [key for key in varied if key not in awaited.names]
            name = _name(template, values, ["based_on" if base else "algorithm", *varied], left_out)
            self.points.setdefault(name, []).append(point | {_TUNED: awaited} if awaited else point)
            if config.pending and config.pending.is_own and config.pending.family.has_untuned:
                twin = f"{name}-untuned"
                self.points.setdefault(twin, []).append(point)
                yield self._named(config.model_copy(update={"untuned_name": twin}), name)
                yield self._named(config.completed_by(UNTUNED), twin)
            else:
                yield self._named(config, name)

    def _named(self, config: Config, name: str) -> Config:
        """Gives a configuration its name, and refuses a name that is already taken."""
        config = config.split_as(name) if self.is_split else config.renamed(name)
        if config.name in self.names:
            raise InputError(
                f"two configurations are named {name!r}; rename one, or put each "
                'key that varies into the name, as in "sa-{move}"'
            )
        self.names.add(config.name)
        return config


def _check_not_named(tuned: tuple[str, ...], template: object, table: Table) -> None:
    """Raises an error if a tuned parameter appears in `name` or has a list outside `tune`.

    In both cases the configuration's name would show the parameter's default, although the runs use
    the tuned value.
    """
    in_name = _NAME_PART.findall(template) if isinstance(template, str) else []
    for key in tuned:
        if len(_listed(table.get(key))) > 1:
            raise InputError(
                f"{key} is tuned, so outside tune it takes only its default; give one value or none"
            )
        if key in in_name:
            raise InputError(f"{key} is tuned, so its value is not known yet; leave it out of name")


def _listed(values: Any) -> list[Any]:
    return values if isinstance(values, list) else [values]


def _check_count(count: int) -> None:
    if count > MOST_CONFIGS:
        raise InputError(
            f"{count:,} configurations are past the limit of {MOST_CONFIGS:,}; use fewer"
        )


def _budgets(given: object) -> list[Budget]:
    """Expands the value of a `budget` key: a table that can contain lists, or several tables."""
    budgets = []
    for table in given if isinstance(given, list) else [given]:
        if not isinstance(table, dict):
            raise InputError(f"budget = {table!r}: write a table, such as {{ steps = 20000 }}")
        _check_count(grid_size(table))
        budgets += [validated(Budget, point) for point in grid(table)]
    return budgets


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
        sources=without_their_folder(method.sources),
        method=method,
    )


def without_their_folder(sources: dict[str, str]) -> dict[str, str]:
    """Makes the paths in `sources` relative to the files' common folder.

    An absolute path would reveal the user's name in the results.
    """
    folders = [os.path.dirname(name) for name in sources if os.path.isabs(name)]
    root = os.path.commonpath(folders) if folders else ""
    return {
        os.path.relpath(name, root) if os.path.isabs(name) else name: text
        for name, text in sources.items()
    }


def _name(template: object, values: Table, keys: list[str], left_out: set[str]) -> str:
    """Builds a configuration's name from `template`, or else by joining the values of `keys`.

    If a key is in `left_out`, its placeholder and the preceding separator are removed from the
    template.
    """
    default = "-".join(str(values[key]) for key in dict.fromkeys(keys) if key not in left_out)
    if template is None:
        return default
    if not isinstance(template, str) or not template.strip():
        raise InputError(f"name = {template!r}: write some text in quotes")
    kept = _NAME_PART.sub(lambda match: "" if match[1] in left_out else match[0], template)
    return filled(kept if kept == template else kept.lstrip("-_ "), values, "the name") or default

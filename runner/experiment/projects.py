"""`runner.projects`: the instances that an experiment would run on, for use in a script."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from runner.experiment import file, instances
from runner.runs.plan import MOST_RUNS
from solver import Project
from solver.errors import InputError
from solver.objectives import registry
from solver.objectives.problem import ProblemDefinition


def projects(
    source: Mapping[str, Any], data: str | os.PathLike[str] | None = None
) -> list[Project]:
    """Returns the projects of one `[[instances]]` table, with their milestones.

    The order is the same as in an experiment. Paths are relative to the current folder. `data` is
    the folder that holds PSPLIB.
    """
    if not isinstance(source, Mapping):
        raise InputError(
            f"give one [[instances]] table as a dictionary, such as {{'psplib': 'j30'}}, "
            f"not {source!r}"
        )
    if data is not None and not os.path.isdir(data):
        raise InputError(f"data={data}: there is no such folder; name the one that holds PSPLIB")
    # `uncertainty` and `weights` are dropped, because they affect only the objective and not the
    # projects.
    table = {key: value for key, value in source.items() if key not in ("uncertainty", "weights")}
    keys = file.read({"instances": [table], "configs": [{}]}).keys
    objective, data = registry.named(keys.objective), None if data is None else Path(data)
    planned, problems = instances.resolve(keys, objective, Path(), data, _check_size)
    return [
        instance.named(ProblemDefinition.from_text(problems[instance.problem_id]).project)
        for instance in planned
    ]


def _check_size(count: int) -> None:
    if count > MOST_RUNS:
        raise InputError(f"{count:,} projects are past the limit of {MOST_RUNS:,}; ask for fewer")

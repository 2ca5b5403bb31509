"""`[[instances]]`: each table adds projects to a set."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from runner.experiment import data_folder
from runner.experiment.configs import grid, grid_size
from runner.experiment.data_folder import Family
from runner.experiment.file import ExperimentFile, Table, place
from solver.errors import InputError
from solver.formats.generator import InstanceClass, generate, name_of
from solver.formats.sources import matching, read_projects
from solver.model.project import Project
from solver.validation import Count, Settings, validated

SizeCheck = Callable[[int], None]


class _Source(Settings):
    set: Annotated[str, Field(min_length=1)] | None = None
    psplib: Family | None = None
    path: str | None = None
    generate: Table | None = None
    include: Annotated[list[str], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.psplib, self.path, self.generate].count(None) != 2:
            raise ValueError("give exactly one of psplib, path and generate")
        if self.generate is not None and (self.set or "").lower() in data_folder.FAMILIES:
            raise ValueError(
                f"the set {self.set!r} is generated, and would be taken for PSPLIB's; "
                "give it another name, such as 'g30'"
            )
        return self


class _PerClass(Settings):
    per_class: Count


@dataclass(frozen=True)
class Member:
    set: str
    project: Project
    best_known: int | None


def resolve(
    experiment: ExperimentFile, folder: Path, data: Path | None, check_size: SizeCheck
) -> list[Member]:
    """Set by set. `check_size` refuses a number of instances before they are made."""
    sets: dict[str, dict[str, Member]] = {}
    for number, table in enumerate(experiment.instances, start=1):
        with place(f"[[instances]] number {number}"):
            if isinstance(table.get("include"), str):
                table = {**table, "include": [table["include"]]}
            for member in _members(validated(_Source, table), folder, data, check_size):
                name = member.project.name
                if (
                    sets.setdefault(member.set, {}).setdefault(name, member).project
                    != member.project
                ):
                    raise InputError(
                        f"the set {member.set!r} has two different instances named {name!r}; "
                        "rename one, or put them in different sets"
                    )
            check_size(sum(map(len, sets.values())))
    return [member for members in sets.values() for member in members.values()]


def _members(
    source: _Source, folder: Path, data: Path | None, check_size: SizeCheck
) -> list[Member]:
    include, best_known = source.include or [], {}
    if source.psplib:
        name, projects = str(source.psplib), data_folder.read(source.psplib, include, data)
        best_known = data_folder.best_known(source.psplib, data)
    elif source.path is not None:
        path = folder / os.path.expanduser(source.path)
        name, projects = path.absolute().name.partition(".")[0], read_projects(path, include)
    else:
        with place("generate"):
            name, projects = (
                "generated",
                _generated(dict(source.generate or {}), include, check_size),
            )
    return [Member(source.set or name, p, best_known.get(p.name.lower())) for p in projects]


def _generated(table: Table, include: list[str], check_size: SizeCheck) -> list[Project]:
    per_class = validated(_PerClass, {"per_class": table.pop("per_class", 1)}).per_class
    check_size(grid_size(table) * per_class)
    kinds = [validated(InstanceClass, point) for point in grid(table)]
    wanted = {name_of(kind, n): (kind, n) for kind in kinds for n in range(1, per_class + 1)}
    chosen = matching(list(wanted), include, "the generated instances")
    return [generate(*arguments) for name, arguments in wanted.items() if name in chosen]

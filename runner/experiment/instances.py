"""Expands `[[instances]]` tables. Each table adds projects to a named set of instances."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from runner.display.escaping import listing
from runner.display.terminal import paced
from runner.experiment import factors
from runner.experiment.best_known_rows import Located, best_known_for
from runner.experiment.configs import grid, grid_size
from runner.experiment.file import ExperimentFile, Table, place
from runner.psplib import data_folder
from runner.psplib.data_folder import Family
from runner.runs.instance import Instance
from solver import add_milestones
from solver.errors import InputError, warn
from solver.files.projects import included, read_among
from solver.formats import best_known
from solver.formats.best_known import BestKnown
from solver.generator import InstanceClass, generate, name_of
from solver.model.project import Project
from solver.objectives.base import Objective
from solver.objectives.problem import ProblemDefinition
from solver.support.names import short_name
from solver.support.validation import Count, StrictModel, validated

SizeCheck = Callable[[int], None]


class _Source(StrictModel):
    """The keys of one `[[instances]]` table."""

    set: Annotated[str, Field(min_length=1)] | None = None
    psplib: Family | None = None
    path: str | None = None
    generate: Table | None = None
    include: Annotated[list[str], Field(min_length=1)] | None = None
    best_known: str | None = None
    columns: dict[str, str] | None = None
    time_unit: float | None = None
    milestones: Table = Field(default={})
    uncertainty: Table = Field(default={})
    weights: list[float] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.psplib, self.path, self.generate].count(None) != 2:
            raise ValueError("give exactly one of psplib, path and generate")
        if self.columns and self.path is None:
            raise ValueError("columns names the headings of tables, so it goes with path")
        if self.time_unit is not None and self.path is None:
            raise ValueError("time_unit is for the times of tables, so it goes with path")
        if self.generate is not None and (self.set or "").lower() in data_folder.FAMILIES:
            raise ValueError(
                f"the set {self.set!r} is generated, and would be taken for PSPLIB's; "
                "give it another name, such as 'g30'"
            )
        return self


class _PerClass(StrictModel):
    """Lets pydantic check `per_class`. `InstanceClass` checks the other keys of `generate`."""

    per_class: Count


def resolve(
    experiment: ExperimentFile,
    objective: Objective,
    folder: Path,
    data: Path | None,
    check_size: SizeCheck,
) -> tuple[list[Instance], dict[str, str]]:
    """Returns the instances, grouped by set, and a map from problem id to problem text.

    `check_size` is called with the number of instances before they are built, and raises an error
    if the number is too large.
    """
    sets: dict[str, dict[str, Instance]] = {}
    problems, paths = {}, dict[str, str]()
    for number, table in enumerate(experiment.instances, start=1):
        with place(f"[[instances]] number {number}"):
            if isinstance(table.get("include"), str):
                table = {**table, "include": [table["include"]]}
            source = validated(_Source, table)
            _warn_if_pooled(source, folder, paths)
            for instance, problem in _instances(
                experiment, objective, source, folder, data, check_size
            ):
                first = sets.setdefault(instance.set, {}).setdefault(instance.name, instance)
                if first.problem_id != instance.problem_id:
                    raise InputError(
                        f"the set {instance.set!r} has two different instances named "
                        f"{instance.name!r}; rename one, or put them in different sets"
                    )
                problems[instance.problem_id] = problem.text
            check_size(sum(map(len, sets.values())))
    for name, members in sets.items():
        _warn_of_copies(name, list(members.values()))
    return [instance for members in sets.values() for instance in members.values()], problems


def _instances(
    experiment: ExperimentFile,
    objective: Objective,
    source: _Source,
    folder: Path,
    data: Path | None,
    check_size: SizeCheck,
) -> Iterator[tuple[Instance, ProblemDefinition]]:
    """Yields the instances of one `[[instances]]` table.

    Each project gives one instance for each combination of the values that are listed in
    `milestones` and `uncertainty`.
    """
    if source.weights is not None:
        objective = objective.with_weights(source.weights)
    with place("milestones"):
        rules = factors.rules({**experiment.milestones, **source.milestones})
    with place("uncertainty"):
        given = {**experiment.uncertainty, **source.uncertainty}
        uncertainties = factors.uncertainties(objective, given)
    name = source.set or _default_name(source, folder)
    projects = _projects(source, folder, data, check_size)
    check_size(len(projects) * len(rules) * len(uncertainties))
    entries = list(zip(projects, _known(source, projects, folder, data), strict=True))
    for (project, _), known in paced(entries, "Preparing instances"):
        by_rule = objective.lacks_milestones(project)
        for levels, rule in rules.items() if by_rule else [((), None)]:
            with place(f"instance {project.name}"):
                whole = (
                    add_milestones(project, **vars(rule.fitted_to(project))) if rule else project
                )
                fitted = objective.fitted_to(whole)
            for uncertainty_levels, uncertainty in uncertainties.items():
                problem = ProblemDefinition(whole, fitted.under(uncertainty))
                slack = rule.slack if rule else None
                yield Instance.of(problem, name, slack, known, levels + uncertainty_levels), problem
    has_own = any(project.milestones for project, _ in projects)
    if len(rules) > 1 and (has_own or not objective.uses_milestones):
        which = "own milestones" if objective.uses_milestones else f"the {objective.name} objective"
        warn(f"set {name!r}: the lists in `milestones` do not apply to {which}")


def _default_name(source: _Source, folder: Path) -> str:
    """Names a set after its source, without file extensions. Used if a table has no `set` key."""
    if source.path is None:
        return source.psplib or "generated"
    path = Path(os.path.abspath(folder / os.path.expanduser(source.path)))
    name = short_name(path.name)
    return path.stem if name == path.name and path.is_file() else name


def _warn_if_pooled(source: _Source, folder: Path, paths: dict[str, str]) -> None:
    """Warns if two paths give their sets the same default name, because the sets then merge.

    `paths` maps each default set name to the first path with that name. This function updates
    `paths`.
    """
    if source.path is not None and source.set is None:
        name, path = _default_name(source, folder), os.path.normpath(source.path)
        if paths.setdefault(name, path) != path:
            warn(
                f"{paths[name]} and {path} form one set, {name!r}; to part them, give each a `set`"
            )


def _projects(
    source: _Source, folder: Path, data: Path | None, check_size: SizeCheck
) -> list[Located]:
    """Reads or generates a table's projects."""
    include = source.include or []
    if source.path is not None:
        by_path, _ = read_among(
            folder / os.path.expanduser(source.path), include, "*", source.columns, source.time_unit
        )
        return [Located(project, path) for path, project in by_path.items()]
    if source.psplib:
        return [Located(project) for project in data_folder.read(source.psplib, include, data)]
    with place("generate"):
        return list(map(Located, _generated(dict(source.generate or {}), include, check_size)))


def _known(
    source: _Source, projects: list[Located], folder: Path, data: Path | None
) -> list[BestKnown | None]:
    """Each project's best known makespan, or None."""
    if source.best_known is not None:
        path = folder / os.path.expanduser(source.best_known)
        family = source.psplib or data_folder.family_of(projects[0].project.name)
        with place("best_known"):
            table = best_known.read(path, family)
        return best_known_for(projects, table, str(path), whole_set=not source.include)
    if source.psplib and (table := data_folder.known(source.psplib, data)):
        return best_known_for(
            projects, table, f"PSPLIB's table for {source.psplib}", whole_set=False
        )
    return [None] * len(projects)


def _warn_of_copies(set_name: str, instances: list[Instance]) -> None:
    """Warns if a set contains the same problem twice, because every statistic would count both."""
    first: dict[str, str] = {}
    copies = [
        f"{instance.name} equals {first[instance.problem_id]}"
        for instance in instances
        if first.setdefault(instance.problem_id, instance.name) != instance.name
    ]
    if copies:
        warn(f"the set {set_name!r} counts an instance twice: {listing(copies, 5)}")


def _generated(table: Table, include: list[str], check_size: SizeCheck) -> list[Project]:
    per_class = validated(_PerClass, {"per_class": table.pop("per_class", 1)}).per_class
    check_size(grid_size(table) * per_class)
    kinds = [validated(InstanceClass, point) for point in grid(table)]
    wanted = {name_of(kind, n): (kind, n) for kind in kinds for n in range(1, per_class + 1)}
    chosen = included(list(wanted), include, "the generated instances")
    names = [name for name in wanted if name in chosen]
    return [generate(*wanted[name]) for name in paced(names, "Generating instances")]

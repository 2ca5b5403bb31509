"""`milesweep solve`: one project, giving the row that a sweep would."""

import json
import textwrap
import tomllib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from runner.display.escaping import plural, printable
from runner.errors import SweepError
from runner.execution import worker
from runner.execution.work import Row
from runner.experiment.configs import configure
from runner.experiment.resolve import instance_of
from runner.runs import identity
from runner.runs.checking import Checker
from runner.runs.identity import Case
from runner.store.labels import columns_for, config_labels, instance_labels
from solver import Project, read_project
from solver.algorithms.own.source import user_traceback
from solver.api import with_goal
from solver.errors import InputError
from solver.model.budget import Budget
from solver.validation import checked_seed


def check_picture_path(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--gantt {path}: end the name with .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"--gantt {path}: the folder {path.parent} does not exist; create it")


def solve(
    path: Path, algorithm: str, settings: list[str], objective: str, budget: Budget, seed: int
) -> tuple[Project, Row]:
    params = dict(map(_setting, settings))
    weights, seed = params.pop("weights", None), checked_seed(seed)
    config = configure(algorithm, params, budget)
    problem = Case(*with_goal(read_project(path), objective, weights))
    try:
        row = worker.solve(problem, config, seed)
    except (Exception, SystemExit) as error:
        raise SweepError(f"{algorithm} failed:\n{user_traceback(error)}") from None
    if fault := Checker(problem).fault(row, config.budget):
        raise SweepError(f"the check refused the result: {fault}")
    instance = instance_of(problem, "", None)
    row |= instance_labels(instance) | config_labels(config)
    row |= {
        "run_id": identity.run_id(instance.problem_id, config.method_id, seed),
        "set": None,
        "seed": seed,
        "finished_at": datetime.fromtimestamp(row["finished_at"] / 1e6, UTC).isoformat(),
    }
    return problem.project, {name: row[name] for name in columns_for([config])}


def _setting(text: str) -> tuple[str, Any]:
    """The value is TOML, or else a bare word."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"--set {text}: write it as KEY=VALUE, such as move=swap")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def as_json(row: Row) -> str:
    return json.dumps(row)


def as_text(project: Project, row: Row) -> str:
    protection = row["objective"] == "protection"
    value = f"protection {row['value']:.6f}, {'on time' if row['on_time'] else 'LATE'}, "
    lines = [
        f"{row['instance']}: {value if protection else ''}makespan {row['makespan']} "
        f"(critical path {row['critical_path']})",
        f"{row['algorithm']}, seed {row['seed']}: {plural(row['schedules'], 'schedule')} "
        f"in {row['seconds']:.2f} s",
    ]
    if row.get("deadlines_impossible"):
        lines.append("The deadlines are proven impossible: no schedule meets them all.")
    if row.get("proven_optimal"):
        lines.append(f"Proven optimal{'' if row['on_time'] else ' among the late schedules'}.")
    elif row.get("bound") is not None:
        lines.append(f"Not proven optimal; the bound is {row['bound']:g}.")
    if protection:
        lines += ["", *_milestone_table(project, row)]
    lines += ["", *textwrap.wrap(f"starts: {' '.join(map(str, row['starts']))}", 100)]
    return "\n".join(map(printable, lines))


def _milestone_table(project: Project, row: Row) -> list[str]:
    cells = [("milestone", "deadline", "completion", "reserve", "protection")]
    for m, done, share in zip(
        project.milestones, row["completions"], row["protections"], strict=True
    ):
        cells.append(
            (printable(m.name), f"{m.deadline}", f"{done}", f"{m.deadline - done}", f"{share:.4f}")
        )
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:])])
        for name, *numbers in cells
    ]

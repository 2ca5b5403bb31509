"""The work of `milesweep solve`: one run in this process. `show` uses the same output code."""

import json
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast

from runner.display.escaping import listing, plural
from runner.display.terminal import say
from runner.errors import RunFailed, SweepError
from runner.execution.environment import usable_cores
from runner.experiment.configs import configure
from runner.report.text import schedule
from runner.runs.columns import RunRow
from runner.runs.instance import Instance
from runner.runs.jobs import LoadedProblem, SearchJob
from runner.runs.schema import METRIC
from runner.store.atomic import write_bytes
from runner.store.labels import columns_for, config_labels, instance_labels, objective_labels
from solver import Project, read_project, stress
from solver.algorithms.base import Params
from solver.api import problem_for
from solver.errors import InputError, collected_warnings
from solver.files import milestone_files
from solver.files.containers import WORKBOOKS
from solver.formats import project_csv
from solver.formats.table import has_header
from solver.formats.text import read_text
from solver.model.budget import Budget
from solver.model.milestones import DEFAULT_RULE
from solver.model.uncertainty import StressOptions
from solver.objectives.base import Objective
from solver.support import helper
from solver.support.tracebacks import user_traceback
from solver.support.validation import checked_seed, validated


@dataclass(frozen=True)
class Exports:
    """The files that `--gantt` and `--csv` ask for. The paths are checked before any search."""

    gantt: Path | None
    csv: Path | None
    project: Path | None = None  # The file being solved, which `--csv` must not overwrite.

    def __post_init__(self) -> None:
        if self.gantt and self.gantt.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--gantt {self.gantt}: end the name with .png, .svg or .pdf")
        for flag, path in (("gantt", self.gantt), ("csv", self.csv)):
            if path and not path.parent.is_dir():
                raise InputError(
                    f"--{flag} {path}: the folder {path.parent} does not exist; create it"
                )
        if self.csv and self.csv.exists() and not _is_replaceable(self.csv, self.project):
            raise InputError(
                f"--csv {self.csv}: it holds a project or milestones; give another name"
            )

    def write(self, project: Project, row: RunRow, objective: Objective) -> None:
        if self.csv:
            write_bytes(self.csv, schedule.as_csv(project, row).encode())
        if self.gantt:
            from runner.report.figures import gantt, style

            remark = (
                f", {schedule.value_in_words(row, objective)}" if objective.value_format else ""
            )
            if row["slack"] is not None:
                remark += " (default milestones)"
            figure = gantt.chart(_as_the_run_saw_it(project, row), row["starts"], remark)
            write_bytes(self.gantt, style.saved(figure, self.gantt.suffix[1:].lower()))


def _as_the_run_saw_it(project: Project, row: RunRow) -> Project:
    """The project, without its milestones if the run's objective ignored them."""
    return project if row["deadlines"] else project.with_milestones(())


def _is_replaceable(path: Path, project: Path | None) -> bool:
    """Whether `--csv` may overwrite a file. Projects and milestone files are protected."""
    if project and project.exists() and path.samefile(project):
        return False
    with suppress(InputError):
        if (text := read_text(path)).startswith(project_csv.SCHEDULE_HEADER):
            return True
        # A table of tasks must not be overwritten, even if `read_project` would refuse it because
        # it has errors or needs a flag.
        if has_header(text, project_csv.HEADINGS):
            return False
    with suppress(InputError), collected_warnings():
        return not read_project(path)
    return not path.name.lower().endswith((milestone_files.SUFFIX, *WORKBOOKS))


def read(path: Path, columns: list[str], time_unit: float | None) -> Project:
    """Reads a project, and prints its size, so that the user notices a file that was misread."""
    given = [_pair("--column", text, "NAME=HEADING, such as duration=Days") for text in columns]
    if len(dict(given)) < len(given):
        raise InputError("--column names a column twice; give each one heading")
    project = read_project(path, dict(given), time_unit)
    counts = {
        "task": len(project.durations),
        "link": sum(map(len, project.successors)),
        "resource": len(project.capacities),
    }
    counts |= {"milestone": len(project.milestones)} if project.milestones else {}
    unit = f", with times in units of {project.time_unit:.15g}" if project.time_unit else ""
    say(f"Read {listing([plural(count, noun) for noun, count in counts.items()])}{unit}.")
    return project


def parameters(
    settings: list[str], objective: Objective, durations: str | None, policy: str | None
) -> tuple[Params, Objective, StressOptions | None]:
    """Splits the values of `--set` into the algorithm's parameters and the objective's settings.

    Returns the parameters, the objective with its settings, and the options of the stress test (or
    None). An objective with uncertain durations always has a stress test.
    """
    params = dict(map(_setting, settings))
    objective = objective.with_weights(params.pop("weights", None))
    flags = {"durations": durations, "policy": policy}
    given = {name: value for name, value in flags.items() if value is not None}
    objective = objective.taking_uncertainty(params, **given)
    options = objective.uncertainty or (validated(StressOptions, given) if given else None)
    return params, objective, options


def solve(
    project: Project,
    algorithm: str,
    params: Params,
    objective: Objective,
    budget: Budget,
    seed: int,
) -> tuple[Project, RunRow]:
    """Schedules a project. Returns the project with any default milestones, and the run's row."""
    seed = checked_seed(seed)
    config = configure(algorithm, params, budget, objective)
    search = SearchJob(config, objective)
    with helper.allowed(usable_cores() > 1):
        problem = problem_for(project, objective)
        search.load_kernels()
    slack = DEFAULT_RULE.slack if objective.lacks_milestones(project) else None
    instance = Instance.of(problem, "", slack)
    try:
        search.prepare()
        row = search(LoadedProblem(problem, instance.problem_id), seed)
    except RunFailed as error:
        # The run's log has already been printed, so only the reason is added.
        raise SweepError(f"{algorithm} failed:\n{error.failure.reason}") from None
    except (Exception, SystemExit) as error:
        raise SweepError(f"{algorithm} failed:\n{user_traceback(error)}") from None
    labelled = {
        **row,
        **instance_labels(instance),
        **config_labels(config),
        **objective_labels(objective),
    }
    labelled |= {"set": None, "finished_at": datetime.now(UTC).isoformat()}
    shown = {name: labelled[name] for name in columns_for([instance], [config], objective)}
    shown |= {
        METRIC + name: value for name, value in cast(dict[str, float], row["metrics"]).items()
    }
    return problem.project, cast(RunRow, shown)


def described(
    project: Project,
    row: RunRow,
    objective: Objective,
    options: StressOptions | None,
    as_json: bool,
) -> str:
    """What `solve` prints: the run as text or as JSON, with a stress test if one was asked for."""
    outcome = None
    if options:
        settings = options.model_dump(exclude={"training"})
        tested = _as_the_run_saw_it(project, row)
        outcome = stress(tested, row["starts"], **settings, order=row.get("order"))
    if as_json:
        for remark in schedule.default_milestones(row):
            say(remark)
        return json.dumps(row | (vars(outcome) if outcome else {}))
    return schedule.as_text(
        project, row, objective, (options, outcome) if options and outcome else None
    )


def _setting(text: str) -> tuple[str, Any]:
    """Splits `--set KEY=VALUE`. The value is read as TOML, or else taken as a bare word."""
    key, value = _pair("--set", text, "KEY=VALUE, such as move=swap")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _pair(flag: str, text: str, form: str) -> tuple[str, str]:
    """Splits a flag's value at its first equals sign."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"{flag} {text}: write it as {form}")
    return key, value

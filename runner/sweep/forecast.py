"""`--dry-run`: what a sweep would compute, and roughly how long that would take."""

import time
from pathlib import Path

import numpy as np

from runner.display.escaping import plural, printable
from runner.execution import environment, slurm
from runner.experiment.file import Given
from runner.runs.identity import ProblemDefinition
from runner.runs.plan import Config
from runner.store import journal
from runner.store.views import View
from runner.sweep import computing, driver
from solver import api
from solver.algorithms.sampling import Sampling
from solver.model.budget import Budget

_MOST_LISTED = 40
_TRIAL_COUNT = 1000  # steps or schedules
_TRIAL_SECONDS = 0.05
_ALL_TRIALS_SECONDS = 5.0
_PYTHON_SECONDS = 5e-6  # the least that a user's own code adds to a schedule
_OVERHEAD_SECONDS = 10  # Ray and the report


def forecast(
    experiment: Given, out: Path | None, data: Path | None, workers: int | None, address: str | None
) -> str:
    """Writes nothing, and runs none of the user's searches."""
    computing.check_options(workers, address)
    plan, problems, folder = driver.planned(experiment, out, data)
    folder.check_usable()
    with journal.snapshot(folder.journal) as stored:
        view = View(folder, plan, stored)
        missing, paces = view.to_compute(), _stored_paces(view)
    lines = [
        f"{plan.name}: {plural(len(plan), 'run')}, {len(missing):,} to compute, in {folder.path}"
    ]
    if not len(missing):
        return lines[0]
    lines += driver.reasons_to_recompute(plan, folder.earlier_plan(), missing)
    instances, configs, _ = plan.split(missing)
    sizes = np.array([instance.activities for instance in plan.instances])
    deadline, total, is_guessed, pace, rows = None, 0.0, False, 0.0, []
    for index in np.unique(configs).tolist():
        config, own = plan.configs[index], instances[configs == index]
        if index in paces:
            seconds = paces[index] * sizes[own].sum()
        elif "seconds" in config.budget:
            seconds = config.budget["seconds"] * len(own)
        else:
            if deadline is None or time.monotonic() < deadline:
                spread = np.unique(own[np.linspace(0, len(own) - 1, 4).astype(int)])
                pace = _tried_pace(config, [problems[plan.instances[i].problem_id] for i in spread])
                deadline = deadline or time.monotonic() + _ALL_TRIALS_SECONDS
            seconds = pace * max(config.budget.values()) * sizes[own].sum()
            is_guessed |= not config.method.is_ours
        total += seconds * config.method.needs.cores
        rows.append(
            f"  {printable(config.name):<30} {plural(len(own), 'run'):>14}  {_span(seconds):>9}"
        )
    lines += [
        *rows[:_MOST_LISTED],
        *[f"  and {len(rows) - _MOST_LISTED:,} more"] * (len(rows) > _MOST_LISTED),
    ]
    cores = (
        workers
        if workers is not None
        else sum(slurm.allocation().values()) or environment.usable_cores()
    )
    cores = min(max(cores, 1), len(missing))
    lines.append(
        f"{'At least' if is_guessed else 'Roughly'} {_span(total)} of CPU time, or "
        f"{_span(total / cores + _OVERHEAD_SECONDS)} on {plural(cores, 'core')} of this kind."
    )
    if is_guessed:
        lines.append(
            "Your own algorithms were not tried. Run one seed first, and this will use its times."
        )
    return "\n".join(lines)


def _stored_paces(view: View) -> dict[int, float]:
    """Seconds for each activity, of the configurations that have rows."""
    instances, configs, _ = view.plan.split(view.done)
    sizes = np.array([instance.activities for instance in view.plan.instances])[instances]
    seconds = np.bincount(configs, view.frame(["seconds"])["seconds"])
    return {int(c): seconds[c] / size for c, size in enumerate(np.bincount(configs, sizes)) if size}


def _tried_pace(config: Config, problems: list[str]) -> float:
    """Seconds for each activity and each unit of the budget, from short runs."""
    method = config.method if config.method.is_ours else Sampling()
    method.prepare()
    ((unit, count),) = config.budget.items()
    budget, seconds, work = Budget.model_validate({unit: min(count, _TRIAL_COUNT)}), 0.0, 0
    for problem in map(ProblemDefinition.from_text, problems):
        result = api.search(
            problem.project, problem.weights, method, budget, 1, None, _TRIAL_SECONDS
        )
        was_cut = result.seconds >= _TRIAL_SECONDS
        spent = max(1, getattr(result, unit)) if was_cut else min(int(count), _TRIAL_COUNT)
        seconds += result.seconds + _PYTHON_SECONDS * spent * (method is not config.method)
        work += spent * len(problem.project.durations)
    return seconds / work


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.2g} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"

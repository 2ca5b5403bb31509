"""`--dry-run`: what a sweep would compute, and roughly how long that would take."""

import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from runner.arrays import Ints
from runner.display.escaping import plural
from runner.display.layout import aligned
from runner.display.terminal import span
from runner.execution import environment
from runner.execution.slurm import job as slurm
from runner.execution.timing import RunTimes
from runner.experiment.file import Given
from runner.runs.instance import Instance
from runner.runs.jobs import LoadedProblem, SearchJob
from runner.runs.plan import Plan
from runner.runs.tuning import TuningInstance
from runner.store import journal
from runner.store.views import View
from runner.sweep import computing, driver, edits
from runner.sweep.redoing import NO_REDO, Redo
from runner.sweep.tuning import Tournaments, config_of
from runner.sweep.work_of_plan import job_for
from solver import api
from solver.errors import InputError
from solver.model.budget import Budget

_MOST_LISTED = 40
# A *trial* is a short run that is timed, to predict how long a whole run takes.
_TRIAL_INSTANCES = 4
_TRIAL_CANDIDATES = 16
_TRIAL_COUNT = 1000  # the steps or schedules that a trial may spend
# With uncertain durations, a trial's budget of schedules is multiplied by this factor.
_MORE_SCENARIOS = 10
_TRIAL_SECONDS = 0.05
# Once all trials together have taken this long, the remaining configurations are estimated without
# trials.
_ALL_TRIALS_SECONDS = 5.0
_OVERHEAD_SECONDS = 10  # the time to start Ray and to write the report


def forecast(
    experiment: Given,
    out: Path | None,
    data: Path | None,
    workers: int | None,
    address: str | None,
    redo: Redo = NO_REDO,
) -> str:
    """Returns what `--dry-run` prints. It writes nothing, and runs none of the user's searches."""
    computing.check_options(workers, address)
    plan, problems, folder = driver.planned(experiment, out, data)
    folder.check_usable()
    with journal.snapshot(folder.journal) as stored:
        tournaments = Tournaments(plan, folder, stored)
        plan = tournaments.with_winners(plan)
        tuned = [config_of(each).renamed(f"tuning {each.name}") for each in plan.tunings]
        jobs = [job_for(plan, config) for config in [*plan.configs, *tuned]]
        times = RunTimes(jobs)
        view = View(folder, plan, stored)
        missing = redo.runs_to_compute(view)
        _record_stored_runs(view, times)
    lines = [
        f"{plan.name}: {plural(len(plan), 'run')}, {len(missing):,} to compute, in {folder.path}"
    ]
    earlier, due = folder.earlier_plan(), _due(plan, missing, tournaments)
    lines += tournaments.describe(earlier)
    if len(due.jobs):
        lines += edits.reasons_to_recompute(plan, earlier, missing)
        _record_trials(due, problems, jobs, times)
        lines += _estimates(due, jobs, times, workers)
    return "\n".join(lines)


class _Due(NamedTuple):
    """The runs to compute. Tunings' jobs and instances are numbered after all the others."""

    jobs: Ints  # each run's job
    instances: Ints  # each run's instance
    problem_ids: list[str]  # each instance's problem
    sizes: Ints  # each instance's number of activities


def _due(plan: Plan, missing: Ints, tournaments: Tournaments) -> _Due:
    instances, jobs, _ = plan.split(missing)
    places: list[Instance | TuningInstance] = [*plan.instances]
    for job, each in enumerate(tournaments.all, start=len(plan.configs)):
        runs = np.arange(each.runs_left())
        jobs = np.append(jobs, np.full(len(runs), job))
        instances = np.append(instances, len(places) + runs % len(each.tuning.instances))
        places += each.tuning.instances
    sizes = np.array([place.activities for place in places])
    return _Due(jobs, instances, [place.problem_id for place in places], sizes)


def _record_stored_runs(view: View, times: RunTimes) -> None:
    instances, configs, _ = view.plan.split(view.done)
    activities = np.bincount(configs, view.plan.sizes[instances])
    seconds = np.bincount(configs, view.frame(["seconds"])["seconds"])
    for config, runs in enumerate(np.bincount(configs)):
        if runs:
            times.record(config, activities[config] / runs, seconds[config] / runs)


def _record_trials(
    due: _Due, problems: dict[str, str], jobs: list[SearchJob], times: RunTimes
) -> None:
    """Measures trial runs of each built-in configuration with no stored rows or time budget."""
    spent = 0.0
    for number in np.unique(due.jobs).tolist():
        job = jobs[number]
        if times.is_measured(number) or job.budget.seconds or not job.method.is_built_in:
            continue
        if spent > _ALL_TRIALS_SECONDS:
            return
        job.prepare()
        began, instances = time.monotonic(), due.instances[due.jobs == number]
        picks = np.linspace(0, len(instances) - 1, _TRIAL_INSTANCES).astype(int)
        tried = np.unique(instances[picks])
        variants = _variants(job)
        seconds = [
            _trial(variants[n % len(variants)], problems[due.problem_ids[tried[n % len(tried)]]])
            for n in range(max(len(variants), len(tried)))
        ]
        times.record(number, due.sizes[tried].mean(), float(np.mean(seconds)))
        spent += time.monotonic() - began


def _variants(job: SearchJob) -> list[SearchJob]:
    """The jobs to time: `job` itself, or several of its candidates if it is yet to be tuned.

    One candidate would not be enough, because candidates differ in speed.
    """
    if not job.config.pending:
        return [job]
    from runner.tuning.proposals import spread_out

    variants = []
    for candidate in spread_out(job.config.pending.request.space, _TRIAL_CANDIDATES, 0, 0):
        with suppress(InputError):
            variants.append(SearchJob(job.config.completed_by(candidate), job.objective))
    return variants or [job]


def _trial(job: SearchJob, text: str) -> float:
    """Measures a short run on a problem, and returns the predicted seconds for a whole run."""
    (unit,) = job.budget.as_dict()
    # With uncertain durations, each simulated scenario counts as one schedule of the budget. A
    # scenario is far quicker than decoding a schedule, so the trial gets a larger budget.
    most = _TRIAL_COUNT * (
        _MORE_SCENARIOS if job.objective.is_uncertain and unit == "schedules" else 1
    )
    short = Budget.model_validate({unit: min(job.budget.amount, most)})
    with job.objective.hosted():
        problem = LoadedProblem.from_text(text).completed_by(job.objective).problem
        result = api.search(problem, job.method, short, 1, most_seconds=_TRIAL_SECONDS)
    count: int = max(1, getattr(result, unit))
    ended_by_itself = count < short.amount / 2 and result.seconds < _TRIAL_SECONDS / 2
    return result.seconds if ended_by_itself else result.seconds * job.budget.amount / count


def _estimates(due: _Due, jobs: list[SearchJob], times: RunTimes, workers: int | None) -> list[str]:
    """A line of estimated time for each configuration with runs to compute, and a total."""
    seconds = np.bincount(due.jobs, times.estimate(due.jobs, due.sizes[due.instances]))
    rows, total, untried = [], 0.0, 0
    for number, runs in enumerate(np.bincount(due.jobs).tolist()):
        if not runs:
            continue
        job, lasts = jobs[number], "unknown"
        if job.method.is_built_in or job.budget.seconds or times.is_measured(number):
            total += seconds[number] * job.needs.cores
            lasts = span(seconds[number])
        else:
            untried += runs
        rows.append([job.config.name, plural(runs, "run"), lasts])
    lines = [f"  {line}" for line in aligned(rows[:_MOST_LISTED])]
    if len(rows) > _MOST_LISTED:
        lines.append(f"  and {len(rows) - _MOST_LISTED:,} more")
    if untried < len(due.jobs):
        if workers is None:
            in_the_job = sum(share.cores for share in slurm.allocation().values())
            workers = in_the_job or environment.usable_cores()
        cores = min(max(workers, 1), len(due.jobs))
        lines.append(
            f"{'At least' if untried else 'Roughly'} {span(total)} of CPU time, or "
            f"{span(total / cores + _OVERHEAD_SECONDS)} on {plural(cores, 'core')} of this kind."
        )
    if untried:
        lines.append(
            "Your own algorithms were not tried. Run one seed first, and this will use its times."
        )
    return lines

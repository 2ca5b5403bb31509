"""Builds a `Work` from selected runs of a plan."""

import numpy as np

from runner.arrays import Ints
from runner.execution.work import Work
from runner.runs.candidate_job import CandidateJob
from runner.runs.config import Config
from runner.runs.jobs import SearchJob
from runner.runs.plan import Plan


def job_for(plan: Plan, config: Config) -> SearchJob:
    return (CandidateJob if config.pending else SearchJob)(
        config, plan.scoring, plan.memory_limit_mb
    )


def work_for(plan: Plan, problems: dict[str, str], runs: Ints, workers: int | None) -> Work:
    """Returns the `Work` for computing the given `runs` of the plan."""
    instances, configs, seeds = plan.split(runs)
    used, jobs = np.unique(configs, return_inverse=True)
    return Work(
        jobs=[job_for(plan, plan.configs[config]) for config in used],
        problems=[problems[instance.problem_id] for instance in plan.instances],
        sizes=plan.sizes,
        job_of=jobs,
        problem_of=instances,
        argument_of=np.array(plan.seeds, np.int64)[seeds],
        run_timeout=plan.run_timeout,
        workers=workers,
    )

"""`show`: one run, taken from a results folder."""

from pathlib import Path

import numpy as np

from runner.analysis.statistics import COLUMNS, scored
from runner.arrays import Ints
from runner.display.escaping import listing
from runner.display.terminal import say
from runner.errors import SweepError
from runner.runs import logs
from runner.runs.columns import RunRow
from runner.runs.plan import Plan
from runner.runs.sets import Sets
from runner.store import views
from solver import Project
from solver.errors import InputError
from solver.model.uncertainty import Uncertainty
from solver.objectives.base import Objective
from solver.support.validation import check_known


def best(
    folder: Path,
    instance: str,
    set_name: str | None,
    config: str | None,
    seed: int | None,
    with_log: bool,
) -> tuple[Project, RunRow, Objective]:
    """Returns the project, row and objective of the best run that matches the arguments."""
    with views.opened(folder) as view:
        asked = _asked_for(view.plan, instance, set_name, config, seed)
        runs = asked[view.rows[asked] >= 0]
        if not len(runs):
            if failed := [run for run in asked.tolist() if run in view.failed]:
                kind = SweepError if with_log else InputError
                raise kind(f"{view.plan.describe(failed[0])} failed:\n{view.failed[failed[0]]}")
            raise InputError(
                f"no such run of {instance} has finished; see `milesweep status {folder}`"
            )
        chosen = runs[[scored(view.frame(COLUMNS, runs))["is_best"].argmax()]]
        (row,) = next(view.chunks([*view.columns, "log"], chosen)).to_pylist()
    return views.project(folder, row), row, view.plan.scoring


def uncertainty_of(row: RunRow) -> Uncertainty | None:
    """The settings of the stress test that measured a run's value, or None if there was none."""
    return Uncertainty.model_validate_json(row["uncertainty"]) if "uncertainty" in row else None


def log_of(row: RunRow) -> str:
    """Returns a run's log, and prints to stderr which run the log belongs to."""
    text = logs.unpacked(row["log"])
    run = f"{row['instance']}, {row['config']}, seed {row['seed']}"
    say(f"The log of {run}:" if text else f"{run} has no log.")
    return text


def _asked_for(
    plan: Plan, instance: str, set_name: str | None, config: str | None, seed: int | None
) -> Ints:
    """Finds the matching runs, as indices into the plan. An argument of `None` matches all."""
    sets = Sets(plan).by_name()
    check_known("set", set_name, list(sets))
    in_sets = [each for name, each in sets.items() if set_name in (None, name)]
    check_known("instance", instance, [name for each in in_sets for name in each.instances])
    check_known("configuration", config, [name for each in in_sets for name in each.configs])
    check_known("seed", None if seed is None else str(seed), list(map(str, plan.seeds)))
    holding = [each for each in in_sets if instance in each.instances]
    chosen, *others = [each for each in holding if config in each.configs] or holding
    if others:
        names = listing([each.name for each in (chosen, *others)])
        raise InputError(f"{instance} is in the sets {names}; choose one with --set")
    configs = [index for name, index in chosen.configs.items() if config in (None, name)]
    seeds = [n for n, planned in enumerate(plan.seeds) if seed in (None, planned)]
    shape = len(plan.instances), len(plan.configs), len(plan.seeds)
    return np.asarray(
        np.ravel_multi_index(np.ix_([chosen.instances[instance]], configs, seeds), shape)
    ).ravel()

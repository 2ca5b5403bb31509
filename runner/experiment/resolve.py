"""Turns an experiment into a plan: its objective, configurations, instances and tunings."""

from functools import partial
from pathlib import Path

from runner.experiment import configs, factors, file, instances, tuning
from runner.experiment.bundled import bundled
from runner.experiment.file import Given, place
from runner.runs.plan import MOST_RUNS, OwnCode, Plan
from solver.errors import InputError, collected_warnings, warn
from solver.hosting.objectives.sending import portable_objective
from solver.support.validation import check_known


def resolve(given: Given, data: Path | None) -> tuple[Plan, dict[str, str]]:
    """Reads an experiment. Returns the plan, and a map from problem id to problem text."""
    with collected_warnings() as warnings:
        experiment = file.read(given)
        keys = experiment.keys
        with place(experiment.place):
            with place("objective"):
                unweighted = portable_objective(keys.objective, experiment.folder)
            objective = unweighted.with_weights(keys.weights)
            with place("[milestones]"):
                factors.rules(keys.milestones)
            with place("uncertainty"):
                factors.uncertainties(objective, keys.uncertainty)
            methods = configs.resolve(keys, objective, experiment.folder)
            with place("baseline"):
                check_known("configuration", keys.baseline, (c.shown_name for c in methods))
            check_size = partial(_check_size, len(methods) * len(keys.seeds))
            planned, problems = instances.resolve(
                keys, objective, experiment.folder, data, check_size
            )
            methods, tunings, tuned_on = tuning.resolve(
                keys, objective, methods, experiment.folder, data
            )
            planned = tuning.unseen(planned, tunings, problems)
    for message in warnings:
        warn(message)
    is_bundled = experiment.folder == bundled()["paper"].parent
    plan = Plan(
        name=experiment.name,
        objective=objective.name,
        own_objective=OwnCode.of(objective, configs.without_their_folder(objective.sources)),
        runnable_objective=unweighted,
        seeds=keys.seeds,
        instances=planned,
        configs=methods,
        baseline=keys.baseline,
        tunings=tunings,
        run_timeout=keys.run_timeout,
        memory_limit_mb=keys.memory_limit_mb,
        folder=None if is_bundled else experiment.folder.absolute(),
        is_paper=keys == file.read(bundled()["paper"]).keys,
        source=experiment.text,
        warnings=warnings,
    )
    return plan, problems | tuned_on


def _check_size(runs_each: int, instances: int) -> None:
    if runs_each * instances > MOST_RUNS:
        raise InputError(
            f"the plan has at least {runs_each * instances:,} runs, past the limit of "
            f"{MOST_RUNS:,}; split it into several experiments"
        )

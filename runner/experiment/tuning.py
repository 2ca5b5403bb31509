"""Plans the tunings. `[tuning]` sets the instances and the number of runs for each tuning."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from runner.display.escaping import plural
from runner.experiment import instances
from runner.experiment.file import ExperimentFile, place
from runner.runs import identity
from runner.runs.config import Config
from runner.runs.instance import Instance
from runner.runs.plan import MOST_RUNS
from runner.runs.tuning import Request, Tuning, TuningInstance, project_id
from runner.tuning import rounds
from solver.errors import InputError, warn
from solver.objectives.base import Objective
from solver.objectives.problem import ProblemDefinition


def resolve(
    keys: ExperimentFile,
    objective: Objective,
    configs: Sequence[Config],
    folder: Path,
    data: Path | None,
) -> tuple[list[Config], list[Tuning], dict[str, str]]:
    """Plans the tunings that the configurations ask for.

    Returns the configurations with `tuned_by` filled in, the tunings, and the text of each tuning
    problem by its id.
    """
    if keys.tuning is None:
        return list(configs), [], {}
    if not any(config.pending for config in configs):
        raise InputError("[tuning] has nothing to tune; give a configuration a `tune` table")
    with place("[tuning]"):
        own_keys = keys.model_copy(update={"instances": keys.tuning.instances})
        planned, problems = instances.resolve(
            own_keys, objective, folder, data, partial(_check_count, "instances")
        )
    # Problems are sorted by id, so that renaming or reordering instances cannot change the result
    # of the tuning.
    by_problem = {instance.problem_id: instance for instance in reversed(planned)}
    tuned_on = [
        TuningInstance(
            **instance.model_dump(include={"set", "name", "problem_id", "activities"}),
            project_id=_project_id(problems[problem_id]),
        )
        for problem_id, instance in sorted(by_problem.items())
    ]
    # The time and memory limits are part of a tuning's id. They decide which runs fail, so they can
    # change which candidate wins.
    limits = keys.run_timeout, keys.memory_limit_mb
    shared = [rounds.REVISION, keys.tuning.runs, keys.tuning.seed, sorted(by_problem), limits]
    tunings: dict[str, Tuning] = {}
    tied = []
    for config in configs:
        if config.pending:
            request = config.pending.request
            tuning_id = _digest(_identity(request), shared)
            # This `method_id` is a placeholder until the tuning has a winner. The placeholder never
            # appears in the results.
            method_id = _digest(tuning_id, config.pending.family.identity, config.budget)
            config = config.model_copy(update={"tuned_by": tuning_id, "method_id": method_id})
            if tuning_id not in tunings:
                tunings[tuning_id] = Tuning(
                    id=tuning_id,
                    name=_name_of(request, configs),
                    algorithm=request.algorithm,
                    stated=request.stated,
                    space=request.space,
                    budget=request.budget,
                    runs=keys.tuning.runs,
                    seed=keys.tuning.seed,
                    has_untuned=request.family.has_untuned,
                    instances=tuned_on,
                    family=request.family,
                )
        tied.append(config)
    with place("[tuning]"):
        _check_count("runs", len(tunings) * keys.tuning.runs)
    return tied, list(tunings.values()), problems


def _digest(*parts: object) -> str:
    return identity.digest(identity.canonical_json(parts))


def _identity(request: Request) -> list[object]:
    return [request.family.identity, request.space.model_dump(), request.budget]


def _name_of(request: Request, configs: Sequence[Config]) -> str:
    """Names a tuning after a configuration that requested it.

    If several configurations requested it, one with the same budget as the tuning is preferred.
    """
    asking = [c for c in configs if c.pending and c.pending.is_own and c.pending.request is request]
    return next((c for c in asking if c.budget == request.budget), asking[-1]).shown_name


def _check_count(things: str, count: int) -> None:
    if count > MOST_RUNS:
        raise InputError(f"{count:,} {things} are past the limit of {MOST_RUNS:,}; use fewer")


def _project_id(problem: str) -> str:
    return project_id(ProblemDefinition.from_text(problem).project)


def unseen(
    compared: list[Instance], tunings: Sequence[Tuning], problems: Mapping[str, str]
) -> list[Instance]:
    """Returns `compared` without the instances used for tuning. Warns if any are removed."""
    tuned_on = {each.project_id for tuning in tunings for each in tuning.instances}
    if not tuned_on:
        return compared
    kept = [each for each in compared if _project_id(problems[each.problem_id]) not in tuned_on]
    if not kept:
        raise InputError(
            "every instance of the comparison is also a tuning instance; give [[instances]] and "
            "[[tuning.instances]] different ones"
        )
    if count := len(compared) - len(kept):
        warn(f"left out of the comparison: {plural(count, 'instance')} that the tuning has too")
    return kept

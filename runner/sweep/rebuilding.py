"""Rebuilds a stored configuration so that it runs exactly as before, or says why it cannot."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from runner.display.escaping import listing
from runner.display.terminal import say
from runner.experiment.configs import configure
from runner.experiment.file import Experiment
from runner.runs import identity
from runner.runs.config import Config
from runner.runs.plan import Plan
from runner.store import stored_code
from solver.errors import InputError
from solver.hosting.named import ALGORITHMS
from solver.hosting.objectives.sending import portable_objective
from solver.model.budget import Budget
from solver.objectives.base import Objective


class OtherRevision(Exception):
    """The stored rows were computed by a revision of the algorithm that is not installed."""


class NotHeld(Exception):
    """Neither the folder nor the experiment holds all the code and files of a configuration."""


def rebuilt(
    config: Config, objective: Objective, offered: Sequence[Config] | None, scratch: Path
) -> Config:
    """Returns a runnable copy of the stored configuration, with the same `method_id`.

    `offered` holds the configurations of the `--experiment` file, or is None without that flag. If
    no offered configuration matches, the source code stored in the results folder is unpacked into
    `scratch` and used. A message lists the unpacked files before their code runs.
    """
    algorithm = ALGORITHMS.get(config.algorithm)
    if algorithm and algorithm.revision != config.revision:
        raise OtherRevision(_revisions(config.algorithm, config.revision, algorithm.revision))
    for name, revision in config.calls.items():
        if name in ALGORITHMS and ALGORITHMS[name].revision != revision:
            raise OtherRevision(_revisions(name, revision, ALGORITHMS[name].revision))
    completed = (_with_values_of(config, each) for each in offered or ())
    candidate = next((c for c in completed if c and c.method_id == config.method_id), None)
    lack = "the folder does not hold its program"
    if not candidate and (config.sources or (algorithm and algorithm.is_built_in)):
        try:
            candidate = _from_the_folder(config, objective, scratch)
            lack = "the folder does not hold all its code and files"
        except InputError as error:
            lack = f"it cannot be built from the folder alone ({str(error).splitlines()[0]})"
    if candidate and (method := candidate.method):
        if candidate.method_id == config.method_id:
            return config.model_copy(update={"method": method})
        same_code = method.identity, config.revision, config.params, config.budget
        if identity.method_id(*same_code) == config.method_id:
            raise OtherRevision(_revisions(config.algorithm, config.revision, method.revision))
    if offered is None:
        raise NotHeld(f"{lack}; name its experiment with --experiment FILE")
    raise NotHeld(f"{lack}, and --experiment has no configuration with the same code and settings")


def _with_values_of(stored: Config, offered: Config) -> Config | None:
    """Returns `offered`. If it still needs tuned values, they are taken from `stored`."""
    try:
        return offered.completed_by(stored.params) if offered.pending else offered
    except (InputError, KeyError):  # The stored values lie outside the tuning's space.
        return None


def _from_the_folder(config: Config, objective: Objective, scratch: Path) -> Config:
    budget = Budget.model_validate(config.budget)
    if not config.sources:
        return configure(config.algorithm, dict(config.params), budget, objective)
    files = listing(list(config.sources), len(config.sources))
    say(f"{config.name}: running {config.algorithm} from the folder's copy of {files}")
    reference, folder = stored_code.unpack(config.algorithm, config.sources, scratch)
    return configure(reference, dict(config.params), budget, objective, folder)


def rebuilt_objective(plan: Plan, given: Experiment | None, scratch: Path) -> Objective:
    """The plan's objective, with its code loaded if the objective is a user's own.

    The code of a `given` experiment is preferred to the source that the folder holds.
    """
    if not plan.own_objective:
        return plan.scoring
    with suppress(InputError):
        if given and (objective := _if_same(plan, given.keys.objective, given.folder)):
            return objective
    sources = plan.own_objective.sources
    with suppress(InputError):
        if sources:
            files = listing(list(sources), len(sources))
            say(f"The objective: running {plan.objective} from the folder's copy of {files}")
            if objective := _if_same(plan, *stored_code.unpack(plan.objective, sources, scratch)):
                return objective
    remedy = "--experiment has another" if given else "name its experiment with --experiment FILE"
    raise NotHeld(f"the objective {plan.objective} cannot be built from the folder alone; {remedy}")


def _if_same(plan: Plan, reference: str, folder: Path) -> Objective | None:
    objective = portable_objective(reference, folder)
    return objective if objective.identity == plan.scoring.identity else None


def _revisions(algorithm: str, stored: int, installed: int) -> str:
    return (
        f"its rows come from revision {stored} of {algorithm}, and this Milesweep has revision "
        f"{installed}; use the release that the column `version` names"
    )

"""`milesweep reproduce`: computes a sample of a folder's runs again, and compares the results.

No other command executes code that is stored in a results folder. The folder is not changed.
"""

import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from runner.arrays import Ints
from runner.display.escaping import plural
from runner.experiment import configs, file
from runner.runs.columns import RunRow
from runner.runs.config import Config
from runner.runs.plan import Plan
from runner.store import journal
from runner.store.views import View, opened
from runner.store.writer import JournalWriter
from runner.sweep import computing
from runner.sweep.rebuilding import NotHeld, OtherRevision, rebuilt, rebuilt_objective
from runner.sweep.work_of_plan import work_for
from solver.errors import InputError
from solver.objectives.base import Objective
from solver.support.tracebacks import headline

# The same seed must give the same values in these columns. Times, memory and metrics are not
# compared, because they can differ between machines.
_COMPARED = ["value", "starts", "order", "steps", "schedules"]
_DIFFERENCES_SHOWN = 5  # At most this many differing runs are listed per configuration.


@dataclass
class Reproduction:
    """The outcome of `milesweep reproduce`."""

    lines: list[str] = field(default_factory=list)  # The lines to print.
    computed: int = 0
    differing: int = 0
    passed_over: int = 0  # The number of configurations that were not computed again.
    # Whether a configuration was passed over because the folder lacks its code.
    lacks_code: bool = False

    @property
    def conclusion(self) -> str:
        outcome = f"{self.differing:,} did not reproduce" if self.differing else "all the same"
        text = f"Computed {plural(self.computed, 'run')} again: {outcome}."
        text = text if self.computed else "No run was computed again."
        if self.passed_over:
            text += f" Passed over: {plural(self.passed_over, 'configuration')}."
        return text

    def pass_over(self, config: Config, reason: object) -> None:
        self.lines.append(f"{config.name}: passed over, as {reason}")
        self.passed_over += 1


def reproduce(path: Path, sample: int, experiment: str | None, workers: int | None) -> Reproduction:
    """Computes up to `sample` runs of each configuration again. The sample is always the same."""
    if sample < 1:
        raise InputError(f"--sample {sample}: give a number of runs, 1 or more")
    computing.check_options(workers, None)
    outcome = Reproduction()
    with opened(path) as view, tempfile.TemporaryDirectory(prefix="milesweep-") as scratch:
        if not len(view.done):
            raise InputError(f"{path} has no finished run to reproduce; run its experiment first")
        given = None if experiment is None else file.read(experiment)
        try:
            objective = rebuilt_objective(view.plan, given, Path(scratch, "objective"))
        except NotHeld as reason:
            raise InputError(f"no run can be computed again, as {reason}") from None
        offered = None if given is None else _configs_of(given, objective)
        runnable, samples = list(view.plan.configs), dict[int, Ints]()
        config_of = view.plan.split(view.done)[1]
        for number, config in enumerate(view.plan.configs):
            done = view.done[config_of == number]
            if not len(done):
                outcome.pass_over(config, "it has no finished run")
            elif config.is_timed:
                outcome.pass_over(config, "a run with a budget in seconds cannot be repeated")
            else:
                try:
                    runnable[number] = rebuilt(
                        config, objective, offered, Path(scratch, str(number))
                    )
                    shuffled = np.random.default_rng(number).permutation(done)
                    samples[number] = np.sort(shuffled[:sample])
                except (NotHeld, OtherRevision) as reason:
                    outcome.pass_over(config, reason)
                    outcome.lacks_code |= isinstance(reason, NotHeld)
        if samples:
            plan = view.plan.model_copy(
                update={"configs": runnable, "runnable_objective": objective}
            )
            runs = np.sort(np.concatenate(list(samples.values())))
            differences = _differences(view, plan, runs, workers, Path(scratch))
            for number, sampled_runs in samples.items():
                _add(outcome, plan, plan.configs[number], sampled_runs, differences)
    return outcome


def _configs_of(given: file.Experiment, objective: Objective) -> list[Config]:
    """An experiment's configurations. Its instances are not read, so PSPLIB need not be there."""
    with file.place(given.place):
        return configs.resolve(given.keys, objective, given.folder)


def _differences(
    view: View, plan: Plan, runs: Ints, workers: int | None, scratch: Path
) -> dict[int, str]:
    """Computes the runs into a journal in `scratch`. Returns what differs, by run number."""
    differences: dict[int, str] = {}
    with journal.snapshot(scratch) as empty:
        writer = JournalWriter(scratch, empty)
    work = work_for(plan, view.folder.problems_of(plan), runs, workers)
    failures = computing.compute(work, None, writer, lambda run: plan.describe(runs[run]))
    for run, failure in failures.items():
        differences[int(runs[run])] = f"it failed: {headline(failure.reason)}"
    finished = np.delete(runs, list(failures))
    with journal.snapshot(scratch) as again:
        new_rows = again.take(again.find(plan.run_ids[finished]), _COMPARED).to_pylist()
    old_rows = view.stored.take(view.rows[finished], _COMPARED).to_pylist()
    for run, old, new in zip(finished.tolist(), old_rows, new_rows, strict=True):
        if difference := _difference(old, new):
            differences[run] = difference
    return differences


def _difference(stored: RunRow, new: RunRow) -> str | None:
    # Different processors might round the last digits of a sum differently.
    if not math.isclose(stored["value"], new["value"], rel_tol=1e-9, abs_tol=1e-12):
        return f"value is {new['value']}, but {stored['value']} is stored"
    if others := [name for name in _COMPARED if name != "value" and stored[name] != new[name]]:
        return f"it has the same value, but other {' and '.join(others)}"
    return None


def _add(
    outcome: Reproduction, plan: Plan, config: Config, runs: Ints, differences: dict[int, str]
) -> None:
    """Adds one configuration's sample to the outcome."""
    differing = [run for run in runs.tolist() if run in differences]
    outcome.computed += len(runs)
    outcome.differing += len(differing)
    same = len(runs) - len(differing)
    outcome.lines.append(f"{config.name}: {same:,} of {plural(len(runs), 'run')} reproduced")
    for run in differing[:_DIFFERENCES_SHOWN]:
        outcome.lines.append(f"  {plan.describe(run)}: {differences[run]}")

"""Takes each tuning from round to round: stores its candidates, and collects their results.

A run is *settled* once it has a value or has failed. A round is finished when all its runs are
settled.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from runner.analysis.tuning_costs import costs_of
from runner.arrays import Floats
from runner.display.escaping import plural
from runner.runs import identity
from runner.runs.config import Config
from runner.runs.plan import Plan
from runner.runs.tuning import Pending, Request, Tuning, TuningInstance
from runner.store import tuning_logs
from runner.store.folder import Folder
from runner.store.journal import Snapshot
from runner.store.tuning_logs import LoggedRound
from runner.tuning.rounds import FINAL_ROUNDS, ROUNDS_AT_ONCE, Round
from runner.tuning.space import Candidate
from solver.errors import InputError
from solver.objectives.base import Objective


class Outcome(NamedTuple):
    """How a tuning run went."""

    value: float = math.nan
    on_time: bool = False
    failure: str | None = None


class Trial(NamedTuple):
    """A tuning run that has to be computed."""

    tuning: Tuning
    candidate: Candidate
    instance: TuningInstance
    seed: int
    run_id: str


Outcomes = dict[str, Outcome]  # by `run_id`


def config_of(tuning: Tuning) -> Config:
    """A tuning's configuration without the tuned values. Each candidate supplies those values."""
    assert tuning.family, "a stored plan cannot be run"
    request = Request(tuning.family, tuning.space, tuning.algorithm, tuning.stated, tuning.budget)
    return Config(
        name=tuning.name,
        method_id=tuning.id,
        algorithm=tuning.algorithm,
        params={},
        budget=tuning.budget,
        pending=Pending(tuning.family, request),
    )


class Tournament:
    """Tracks the progress of one tuning. It resumes from the rounds stored in the folder."""

    def __init__(
        self, tuning: Tuning, folder: Folder, objective: Objective, outcomes: Outcomes
    ) -> None:
        self.tuning, self.log = tuning, tuning_logs.read(folder, tuning)
        self.failure: str | None = None  # why the tuning was given up
        self._folder, self._objective, self._outcomes = folder, objective, outcomes
        self._run_ids = [list(each.run_ids(tuning)) for each in self.log.rounds]
        self._costs: list[Floats] = []  # the costs of each finished round
        # The outcomes of the first unfinished round, in order, up to the first unsettled run.
        self._known: list[Outcome] = []
        self._rounds_handed_out = 0

    @property
    def is_over(self) -> bool:
        return bool(self.failure) or len(self._costs) == self.tuning.tuner.round_count

    @property
    def runs_unproposed(self) -> int:
        return 0 if self.failure else self.tuning.runs - sum(map(len, self._run_ids))

    def runs_left(self) -> int:
        return self.runs_unproposed + sum(1 for _ in self._unsettled(0))

    def advance(self) -> list[Trial]:
        """Proposes and stores as many rounds as the results so far allow. Returns the new runs."""
        tuner, log = self.tuning.tuner, self.log
        while not self.failure:
            self._finish_rounds()
            if self._costs and _all_failed(self._costs) and len(log.rounds) >= ROUNDS_AT_ONCE:
                # Every run so far has failed, so no further round is proposed. The failures are
                # not stored, so that the next sweep tries these runs again.
                if len(self._costs) == len(log.rounds):
                    count, reason = sum(map(len, self._costs)), log.rounds[0].failures[0]
                    self.failure = f"each of its first {count:,} tuning runs failed: {reason}"
                break
            if proposed := tuner.next_round(log.rounds, self._costs):
                log.rounds.append(self._logged(proposed))
                self._run_ids.append(list(log.rounds[-1].run_ids(self.tuning)))
            elif not self.is_over or log.winner is not None:
                break
            elif _all_failed(finals := self._costs[-FINAL_ROUNDS:]):
                # Every run of the final rounds failed, so there is no winner. The cause might be
                # temporary, such as a lost licence. Emptying the log forgets the failures, so that
                # the next sweep retries those runs.
                count, reason = sum(map(len, finals)), log.rounds[-1].failures[0]
                self.failure = f"each of its last {count:,} tuning runs failed: {reason}"
                log.rounds.clear()
            else:
                log.winner = tuner.winner(log.rounds, self._costs)
            tuning_logs.write(self._folder, self.tuning, log)
        first, self._rounds_handed_out = self._rounds_handed_out, len(log.rounds)
        return list(self._unsettled(first))

    def _outcome(self, number: int, run: int) -> Outcome | None:
        """A run's outcome, or None if the run is not settled yet.

        A stored failure is never retried, because later rounds were proposed on the basis of it.
        """
        if failure := self.log.rounds[number].failures.get(run):
            return Outcome(failure=failure)
        return self._outcomes.get(self._run_ids[number][run])

    def _unsettled(self, first_round: int) -> Iterator[Trial]:
        for number, each in enumerate(self.log.rounds[first_round:], start=first_round):
            for run, (candidate, case) in enumerate(each.trials()):
                if self._outcome(number, run) is None:
                    run_id, case_itself = self._run_ids[number][run], self.tuning.cases[case]
                    yield Trial(self.tuning, each.candidates[candidate], *case_itself, run_id)

    def _finish_rounds(self) -> None:
        """Works out the costs of newly finished rounds. It stops at the first unfinished round."""
        while (number := len(self._costs)) < len(self.log.rounds):
            each, known = self.log.rounds[number], self._known
            while len(known) < each.runs:
                if (outcome := self._outcome(number, len(known))) is None:
                    return
                known.append(outcome)
            values, on_time, failures = zip(*known, strict=True)
            each.failures.update({run: why for run, why in enumerate(failures) if why})
            self._costs.append(costs_of(each, np.array(values), np.array(on_time), self._objective))
            self._known = []

    def _logged(self, proposed: Round) -> LoggedRound:
        pending, refusals = config_of(self.tuning), {}
        method_ids: list[str | None] = []
        params = []
        for index, candidate in enumerate(proposed.candidates):
            try:
                config = pending.completed_by(candidate)
                method_ids.append(config.method_id)
                params.append(config.params)
            except InputError as error:
                assert self.tuning.family
                refusals[index] = f"it was refused: {error}"
                method_ids.append(None)
                params.append(self.tuning.family.params_for(candidate))
        trials = enumerate(proposed.trials())
        return LoggedRound(
            **dict(proposed),
            method_ids=method_ids,
            params=list(map(identity.canonical_json, params)),
            failures={run: refusals[index] for run, (index, _) in trials if index in refusals},
        )


def _all_failed(costs: list[Floats]) -> bool:
    return not any(np.isfinite(of_round).any() for of_round in costs)


class Tournaments:
    """The progress of all of a plan's tunings. Only `advance` writes to the folder."""

    def __init__(self, plan: Plan, folder: Folder, stored: Snapshot) -> None:
        self.outcomes = _stored_outcomes(plan, stored)
        self.all = [Tournament(each, folder, plan.scoring, self.outcomes) for each in plan.tunings]
        self._asked_for: set[str] = set()

    def describe(self, earlier: Plan | None) -> Iterator[str]:
        """Yields a line for each tuning: how many runs are left, and any reason for a new start."""
        before = {tuning.name: tuning for tuning in earlier.tunings} if earlier else {}
        for each in self.all:
            tuning, old = each.tuning, before.get(each.tuning.name)
            left = each.runs_left()
            line = f"tuning {tuning.name}: {plural(tuning.runs, 'run')}, {left:,} to compute"
            if left and old and old.id != tuning.id:
                line += f"; it starts again, as {_what_changed(old, tuning)}"
            yield line

    def advance(self) -> list[Trial]:
        """Advances every tuning, and returns the new runs. A shared run is listed only once."""
        due = {trial.run_id: trial for each in self.all for trial in each.advance()}
        new = [trial for run_id, trial in due.items() if run_id not in self._asked_for]
        self._asked_for.update(due)
        return new

    def with_winners(self, plan: Plan) -> Plan:
        """Returns the plan with each tuning's winning values filled into its configurations."""
        if not self.all:
            return plan
        return plan.changed(configs=[self._completed(config)[0] for config in plan.configs])

    def winner_for(self, config: Config) -> Candidate | None:
        return self._of(config).log.winner

    def why_pending(self, config: Config) -> str:
        """Why a configuration is still pending, now that its tuning is over."""
        return self._completed(config)[1]

    def _of(self, config: Config) -> Tournament:
        return next(each for each in self.all if each.tuning.id == config.tuned_by)

    def _completed(self, config: Config) -> tuple[Config, str]:
        if not config.pending:
            return config, ""
        tournament = self._of(config)
        if (winner := tournament.log.winner) is None:
            return config, f"{tournament.tuning.name} could not be tuned, as {tournament.failure}"
        try:
            return config.completed_by(winner), ""
        except InputError as error:
            return config, f"it cannot take the tuned values of {tournament.tuning.name}: {error}"


def _what_changed(old: Tuning, new: Tuning) -> str:
    if old.space != new.space:
        return "its tune table changed"
    if {each.problem_id for each in old.instances} != {each.problem_id for each in new.instances}:
        return "the tuning instances, their settings or the objective changed"
    if (old.runs, old.seed, old.budget) != (new.runs, new.seed, new.budget):
        return "the tuning's runs, seed or budget changed"
    return "its code, its files, its parameters or its limits changed"


def _stored_outcomes(plan: Plan, stored: Snapshot) -> Outcomes:
    """The stored outcome of every run on a tuning instance."""
    problems = {each.problem_id for tuning in plan.tunings for each in tuning.instances}
    if not problems:
        return {}
    run_ids: list[str] = []
    for group in stored.groups(["run_id", "problem_id"]):
        pairs = zip(*group.to_pydict().values(), strict=True)
        run_ids += [run_id for run_id, problem_id in pairs if problem_id in problems]
    rows = stored.take(stored.find(np.array(run_ids, "S32")), ["value", "on_time"])
    return dict(zip(run_ids, map(Outcome, *rows.to_pydict().values()), strict=True))

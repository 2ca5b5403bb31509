"""Divides a tuning's runs into rounds. Two final rounds compare the best candidates found.

A *case* is an instance with a seed. Runs are compared only with other runs on the same case. Each
run has a *cost*. A lower cost is better, and a failed run costs infinity. The tuner uses only the
order of the costs, not their sizes. The tuner keeps no state: it computes the next round from the
earlier rounds and their costs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from runner.arrays import Floats
from runner.tuning.space import Candidate, Space, key_of
from solver.support.validation import Record

if TYPE_CHECKING:
    from runner.tuning.proposals import Evidence

# The revision is part of a tuning's id. Raise it whenever a change alters candidates or cases.
REVISION = 1
FEWEST_RUNS = 20
UNTUNED: Candidate = {}  # the candidate that leaves every parameter at its default

MOST_CANDIDATES = 32  # the largest number of candidates in one round
FEWEST_CANDIDATES = 6  # In a round with fewer candidates, the ranks would be too uninformative.
# The time to fit the model grows with the cube of the total number of candidates, so the number of
# rounds is limited. A tuning with more runs tests each candidate on more instances and seeds
# instead.
MOST_ROUNDS = 30
# A tuning with few runs uses smaller rounds, aiming for at least this many rounds. The model then
# still gets many chances to learn from the results.
FEWEST_ROUNDS = 16
# The next round is proposed while the previous round is still running, so that no worker has to
# wait for the model.
ROUNDS_AT_ONCE = 2
FINAL_SHARE = 0.1  # the share of a tuning's runs that the final rounds get
# How many tuned candidates enter the final rounds. `UNTUNED` can join in addition to these.
FINALISTS = 4
FINAL_ROUNDS = 2


class Round(Record):
    """A group of candidates that are all run on the same cases. A case is an instance with a seed.

    The runs are ordered by case: every candidate on the first case, then on the second, and so on.
    """

    candidates: list[Candidate]
    first_case: int
    # The total number of runs. If it is not a multiple of the number of candidates, only some
    # candidates run on the last case.
    runs: int
    is_final: bool = False
    favourite: Candidate | None = None  # the best candidate when the round was proposed

    @property
    def cases(self) -> range:
        return range(self.first_case, self.first_case + math.ceil(self.runs / len(self.candidates)))

    def trials(self) -> list[tuple[int, int]]:
        """For each run, the index of its candidate and the number of its case."""
        count = len(self.candidates)
        return [(run % count, self.first_case + run // count) for run in range(self.runs)]

    def by_case(self, costs: Floats) -> Floats:
        """Arranges `costs` with a row per case and a column per candidate. NaN means no run."""
        table = np.full(len(self.cases) * len(self.candidates), np.nan)
        table[: self.runs] = costs
        return table.reshape(len(self.cases), -1)


@dataclass(frozen=True)
class Tuner:
    """Searches `space` for the best candidate. The field `runs` is the exact number of runs."""

    space: Space
    runs: int
    seed: int
    has_untuned: bool = False

    @cached_property
    def _search_runs(self) -> list[int]:
        """The number of runs in each round of search."""
        total = self.runs - max(2 * (FINALISTS + 1), round(self.runs * FINAL_SHARE))
        size = min(max(total // FEWEST_ROUNDS, FEWEST_CANDIDATES), MOST_CANDIDATES)
        count = min(math.ceil(total / size), MOST_ROUNDS)
        return [(total + number) // count for number in range(count)]

    @property
    def round_count(self) -> int:
        return len(self._search_runs) + FINAL_ROUNDS

    def rounds_needed(self, number: int) -> int:
        """How many rounds must be finished before round `number` (from 0) can be proposed."""
        return max(0, number + 1 - ROUNDS_AT_ONCE) if number < len(self._search_runs) else number

    def next_round(self, rounds: Sequence[Round], costs: Sequence[Floats]) -> Round | None:
        """Proposes the round that follows `rounds`. `costs` has an entry for each finished round.

        Returns None if more rounds must finish first, or if no round is left. A proposal uses only
        the costs of the first `rounds_needed` rounds, even if later rounds have finished. The
        proposal therefore does not depend on the workers' speed.
        """
        number, needed = len(rounds), self.rounds_needed(len(rounds))
        if number == self.round_count or len(costs) < needed:
            return None
        first_case = rounds[-1].cases.stop if rounds else 0
        if number < len(self._search_runs):
            return self._search_round(number, first_case, rounds[:needed], costs[:needed])
        runs = self.runs - sum(earlier.runs for earlier in rounds)
        if rounds[-1].is_final:
            finalists = _ranked(rounds, costs)[:2]
            favourite = finalists[0]
        else:
            best = self._evidence(rounds, costs).best(FINALISTS)
            finalists, favourite = best + [UNTUNED] * self.has_untuned, best[0]
            runs = runs // 2 // len(finalists) * len(finalists)
        return Round(
            candidates=finalists,
            first_case=first_case,
            runs=runs,
            is_final=True,
            favourite=favourite,
        )

    def winner(self, rounds: Sequence[Round], costs: Sequence[Floats]) -> Candidate | None:
        """The best candidate, or None until every round is finished."""
        return _ranked(rounds, costs)[0] if len(costs) == self.round_count else None

    def _search_round(
        self, number: int, first_case: int, finished: Sequence[Round], costs: Sequence[Floats]
    ) -> Round:
        from runner.tuning.proposals import spread_out

        runs, favourite = self._search_runs[number], None
        count = runs // math.ceil(runs / MOST_CANDIDATES)
        if finished:
            evidence, rng = self._evidence(finished, costs), self._random(1, number)
            candidates, favourite = evidence.worth_trying(count, rng), evidence.best(1)[0]
        else:
            candidates = spread_out(self.space, count, self.seed, number)
        return Round(candidates=candidates, first_case=first_case, runs=runs, favourite=favourite)

    def _evidence(self, rounds: Sequence[Round], costs: Sequence[Floats]) -> "Evidence":
        from runner.tuning.proposals import Evidence

        tables = [_scaled_ranks(r.by_case(c)) for r, c in zip(rounds, costs, strict=True)]
        return Evidence(
            self.space,
            [candidate for each in rounds for candidate in each.candidates],
            ranks=np.concatenate([np.nanmean(table, axis=0) for table in tables]),
            runs=np.concatenate([np.isfinite(table).sum(axis=0) for table in tables]),
            rounds=np.repeat(np.arange(len(rounds)), [len(each.candidates) for each in rounds]),
        )

    def _random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=purpose))

    def cases(self, instances: int) -> list[tuple[int, int]]:
        """For each case, the index of its instance and its seed.

        Every instance is used once before any instance is used again. Each case has a different
        seed.
        """
        rng = self._random(0)
        # Seeds stay small enough for an external program to read them into a 32-bit integer.
        first_seed = int(rng.integers(2**20, 2**30))
        turns = [rng.permutation(instances) for _ in range(math.ceil(self.runs / instances))]
        return [(at, first_seed + case) for case, at in enumerate(np.concatenate(turns).tolist())]


def ranks_by_case(table: Floats) -> Floats:
    """The rank of each cost in its row, from 1. Equal costs share a rank, and NaN stays NaN."""
    before = (table[:, :, None] > table[:, None, :]).sum(axis=2)
    equal = (table[:, :, None] == table[:, None, :]).sum(axis=2)
    return np.where(np.isnan(table), np.nan, before + (equal + 1) / 2)


def _scaled_ranks(table: Floats) -> Floats:
    """The ranks in each row, scaled so that a row without ties has mean 0 and variance 1."""
    counts = (~np.isnan(table)).sum(axis=1, keepdims=True)
    deviations = np.sqrt(np.maximum(counts**2 - 1, 1) / 12)
    return np.asarray((ranks_by_case(table) - (counts + 1) / 2) / deviations)


def _ranked(rounds: Sequence[Round], costs: Sequence[Floats]) -> list[Candidate]:
    """The last round's candidates, best first.

    The candidates are sorted by the sum of their ranks over the cases of all final rounds.
    """
    remaining = rounds[-1].candidates
    tables = []
    for each, own_costs in zip(rounds, costs, strict=True):
        if each.is_final:
            keys = [key_of(candidate) for candidate in each.candidates]
            columns = [keys.index(key_of(candidate)) for candidate in remaining]
            tables.append(each.by_case(own_costs)[:, columns])
    table = np.vstack(tables)
    sums = ranks_by_case(table[~np.isnan(table).any(axis=1)]).sum(axis=0)
    # The untuned configuration wins a tie, because a tie is no reason to change the defaults.
    order = sorted(range(len(remaining)), key=lambda at: (sums[at], remaining[at] != UNTUNED))
    return [remaining[at] for at in order]

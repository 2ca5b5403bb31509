"""Which runs are still to do, and how they are packed into shards and retried."""

import math
from collections import Counter, deque
from typing import Any

from runner.execution.work import News
from runner.execution.worker import Outcome
from runner.runs.plan import Plan

ATTEMPTS = 3
_SHARD_SECONDS = 0.8
_SHARD_RUNS = 500


class Backlog:
    def __init__(self, plan: Plan, runs: Any) -> None:
        self._plan = plan
        self._fresh, self._taken = runs, 0
        self._handed_back: deque[int] = deque()
        self._suspects: deque[int] = deque()  # each goes alone, so that it can harm no other
        self._attempts: Counter[int] = Counter()
        self._pace: dict[int, float] = {}  # seconds for each activity, by configuration
        self.unsettled = len(runs)

    @property
    def waiting(self) -> int:
        return len(self._fresh) - self._taken + len(self._handed_back) + len(self._suspects)

    def next_shard(self, workers: int) -> list[int]:
        """Shards shrink towards the end, so that all workers finish together."""
        if self._suspects and self.waiting == len(self._suspects):
            return [self._suspects.popleft()]
        most = min(_SHARD_RUNS, math.ceil((self.waiting - len(self._suspects)) / (2 * workers)))
        shard: list[int] = []
        seconds = 0.0
        while len(shard) < most:
            run = self._handed_back.popleft() if self._handed_back else self._next_fresh()
            seconds += self._estimate(run)
            if shard and seconds > _SHARD_SECONDS:
                self._handed_back.appendleft(run)
                break
            shard.append(run)
        return shard

    def settle(self, shard: list[int], outcomes: list[Outcome], news: News) -> None:
        for run, outcome in zip(shard, outcomes, strict=False):
            if outcome.row is None:
                self._blame(run, outcome.error, news)
                continue
            instance, config, _ = self._plan.split(run)
            pace = outcome.seconds / self._plan.instances[instance].activities
            self._pace[config] = (pace + self._pace.get(config, pace)) / 2
            news.rows[run] = outcome.row
            self.unsettled -= 1
        self.hand_back(shard[len(outcomes) :])

    def hand_back(self, runs: list[int]) -> None:
        self._handed_back.extendleft(reversed(runs))

    def lost(self, shard: list[int], reason: str, news: News) -> None:
        """The worker died or hung. Only a run that was alone can be blamed for it."""
        if len(shard) == 1:
            self._blame(shard[0], reason, news)
        else:
            self._suspects.extend(shard)

    def _blame(self, run: int, reason: str, news: News) -> None:
        self._attempts[run] += 1
        if self._attempts[run] < ATTEMPTS:
            self._suspects.append(run)
        else:
            news.failures[run] = reason
            self.unsettled -= 1

    def _next_fresh(self) -> int:
        self._taken += 1
        return int(self._fresh[self._taken - 1])

    def _estimate(self, run: int) -> float:
        """Infinite for a run whose time cannot be foreseen: none should wait behind it."""
        instance, index, _ = self._plan.split(run)
        config = self._plan.configs[index]
        if config.sources or "seconds" in config.budget or index not in self._pace:
            return math.inf
        return self._pace[index] * self._plan.instances[instance].activities  # type: ignore[no-any-return]

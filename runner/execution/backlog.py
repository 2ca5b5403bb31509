"""Which runs are still to do, how they are packed into shards, and where they are tried again."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from runner.display.escaping import listing
from runner.execution.roster import Roster
from runner.execution.work import Batch, News, Work
from solver.algorithms.base import Needs

ATTEMPTS = 3
_MOST_NODES_TRIED = 8
_SHARD_SECONDS = 0.8
_SHARD_RUNS = 500


class _Lane(NamedTuple):
    """The key of a queue. Runs share one if they may go to the same nodes."""

    needs: Needs
    avoid: frozenset[str] = frozenset()  # where they have failed
    alone: bool = False  # so that each can harm no other


@dataclass(frozen=True)
class Assignment:
    """The runs of one shard."""

    runs: list[int]
    seconds: float  # expected; infinite where it cannot be foreseen


class Backlog:
    """The runs that are neither done nor given up, and the rules for trying them again.

    It knows nothing of Ray. A caller takes a shard with `assign`, and reports on it with `settle`,
    or with `lost` if its worker died. Either may put runs back.

    Waiting runs are queued by what they need of a node, and by where they have failed. A run that
    has failed, or was in a shard that killed its worker, is from then on sent alone and to other
    nodes first. That tells a faulty run, which is given up, from a sick node, which is retired.

    `waiting` counts the runs in the queues, and `unsettled` also those that are out with a worker.
    """

    def __init__(self, work: Work, runs: Any, roster: Roster) -> None:
        self._work, self._roster = work, roster
        self._needs = [job.needs for job in work.jobs]
        self._lanes: dict[_Lane, array[int]] = {}  # each is a stack, with its next run last
        self._failed: dict[int, list[tuple[str, str]]] = {}  # node and reason, by run
        self._suspects: set[int] = set()
        self._hopeless: set[int] = set()  # jobs of which a run has failed wherever it was tried
        self._pace: dict[int, float] = {}  # seconds for each activity, by job
        self.unsettled = self.waiting = len(runs)
        for needs in dict.fromkeys(self._needs):
            own = runs[np.array([other == needs for other in self._needs])[work.job_of[runs]]]
            if len(own):
                self._lanes[_Lane(needs)] = array("q", own[::-1].astype(np.int64).tobytes())
        self.all_needs = [lane.needs for lane in self._lanes]

    def has_work_for(self, node: str) -> bool:
        return any(self._may_take(node, lane) for lane in self._lanes)

    def assign(self, node: str, workers: int) -> Assignment | None:
        """Takes the next shard for a node, or returns None if there is nothing for it.

        Retries come first, as they show up a sick node. Shards shrink towards the end, so that all
        `workers` finish together.
        """
        lanes = [lane for lane in self._lanes if self._may_take(node, lane)]
        if not lanes:
            return None
        lane = min(lanes, key=lambda lane: (not lane.alone, self._lanes[lane][-1]))
        stack, runs, seconds = self._lanes[lane], list[int](), 0.0
        most = 1 if lane.alone else min(_SHARD_RUNS, max(1, len(stack) // (3 * workers)))
        upcoming = stack[: -most - 1 : -1].tolist()
        jobs, problems = (
            self._work.job_of[upcoming].tolist(),
            self._work.problem_of[upcoming].tolist(),
        )
        for run, job, problem in zip(upcoming, jobs, problems, strict=True):
            estimate = self._pace.get(job, math.inf) * self._work.sizes[problem]
            if runs and seconds + estimate > _SHARD_SECONDS:
                break
            runs.append(run)
            seconds += estimate
        del stack[-len(runs) :]
        if not stack:
            del self._lanes[lane]
        self.waiting -= len(runs)
        return Assignment(runs, math.inf if lane.alone else seconds)

    def settle(self, node: str, runs: list[int], batch: Batch, news: News) -> None:
        """Records the outcome of a shard in `news`. Runs that it did not reach are queued again."""
        jobs, problems = self._work.job_of[runs].tolist(), self._work.problem_of[runs].tolist()
        outcomes = zip(runs, jobs, problems, batch.seconds, strict=False)
        for position, (run, job, problem, seconds) in enumerate(outcomes):
            if position in batch.errors:
                self._blame(node, run, batch.errors[position], news)
                continue
            pace = seconds / self._work.sizes[problem]
            self._pace[job] = (pace + self._pace.get(job, pace)) / 2
            self._roster.vouch(node, job)
            if run in self._failed:
                for other, reason in dict(self._failed.pop(run)).items():
                    if other != node:
                        self._roster.strike(other, job, self._needs[job], reason)
            news.done.append(run)
        self.unsettled -= len(batch.seconds) - len(batch.errors)
        news.rows += [batch.rows] if batch.rows else []
        news.warnings += batch.warnings
        self.hand_back(runs[len(batch.seconds) :])

    def hand_back(self, runs: Iterable[int]) -> None:
        """Puts runs back at the front of their queues."""
        for run in reversed(list(runs)):
            failures = self._counted(run)
            alone = bool(failures) or run in self._suspects
            lane = _Lane(self._needs[self._work.job_of[run]], frozenset(dict(failures)), alone)
            self._lanes.setdefault(lane, array("q")).append(run)
            self.waiting += 1

    def lost(self, node: str, runs: list[int], reason: str, news: News) -> None:
        """Records that a shard's worker died or hung. Only a run that was alone can be blamed."""
        if len(runs) == 1:
            self._blame(node, runs[0], reason, news)
        else:
            self._suspects.update(runs)
            self.hand_back(runs)

    def review(self, news: News) -> None:
        """Brings the queues up to date after nodes have been barred.

        Failures on such a node no longer count, and runs that no node is able to do are given up.
        """
        barred = self._roster.barred
        for lane in list(self._lanes):
            is_impossible = self._roster.present and not self._roster.able(lane.needs)
            if is_impossible or any((node, lane.needs) in barred for node in lane.avoid):
                runs = self._lanes.pop(lane)
                self.waiting -= len(runs)
                if is_impossible:
                    reasons = sorted({barred[node, lane.needs] for node in self._roster.present})
                    news.failures |= dict.fromkeys(
                        runs, f"no node can run it: {listing(reasons, 3)}"
                    )
                    self.unsettled -= len(runs)
                else:
                    self.hand_back(runs[::-1])

    def _may_take(self, node: str, lane: _Lane) -> bool:
        """Whether a node may have a queue's runs. Where they failed is a last resort."""
        if (node, lane.needs) in self._roster.barred:
            return False
        return node not in lane.avoid or self._roster.able(lane.needs) <= lane.avoid

    def _counted(self, run: int) -> list[tuple[str, str]]:
        """The node and reason of each failure of a run, but for those on nodes since barred."""
        if run not in self._failed:
            return []
        needs = self._needs[self._work.job_of[run]]
        return [
            found for found in self._failed[run] if (found[0], needs) not in self._roster.barred
        ]

    def _blame(self, node: str, run: int, reason: str, news: News) -> None:
        """Records a failure, and retries the run unless the fault is clearly its own.

        That is clear after `ATTEMPTS` failures, if a node that failed it has finished other runs of
        the job, if every able node or very many have failed it, or if the job has already lost a
        run.
        """
        self._failed.setdefault(run, []).append((node, reason))
        job, failures = int(self._work.job_of[run]), self._counted(run)
        tried = dict(failures)
        is_the_runs_fault = (
            job in self._hopeless
            or any((other, job) in self._roster.proven for other in tried)
            or len(tried) >= _MOST_NODES_TRIED
            or self._roster.able(self._needs[job]) <= tried.keys()
        )
        if len(failures) < ATTEMPTS or not is_the_runs_fault:
            self.hand_back([run])
            return
        hosts = sorted({self._roster.hosts[other] for other in tried})
        news.failures[run] = f"{reason} (on {listing(hosts)})"
        self._hopeless.add(job)
        del self._failed[run]
        self.unsettled -= 1

"""Queues the unfinished runs, packs them into shards, and chooses the nodes for retries."""

import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from runner.arrays import Ints
from runner.display.escaping import listing
from runner.errors import Failure
from runner.execution.node_health import NodeHealth
from runner.execution.timing import RunTimes
from runner.execution.work import ShardResult, Update, Work
from solver.support.needs import Needs

ATTEMPTS = 3
# A failing run is tried on at most this many nodes, however large the cluster is.
_MOST_NODES_TRIED = 8
# A worker stops a shard after `worker.SLICE_SECONDS`. Shards are planned to take a little less
# time, so that most are finished whole.
_SHARD_SECONDS = 0.8
_SHARD_RUNS = 500  # The most runs in a shard. This keeps the messages to workers small.


class _QueueKey(NamedTuple):
    """The key of a queue. Runs share a queue if the same nodes are allowed to take them."""

    needs: Needs
    avoid: frozenset[str] = frozenset()  # the nodes on which the runs have failed
    alone: bool = False  # whether each run gets its own shard, so that a crash harms no other


@dataclass(frozen=True)
class Assignment:
    """The runs of one shard."""

    runs: list[int]
    seconds: float  # The expected duration, or infinity if there is no reliable estimate.


class Backlog:
    """The runs that are neither done nor given up, and the rules for trying them again.

    A backlog does not depend on Ray. A caller takes a shard with `assign`. The caller reports the
    result with `settle`, or calls `lost` if the worker died. Both methods can requeue runs.

    Waiting runs are grouped by their `Needs`, and by the nodes on which they have failed. Once a
    run has failed, or was in a shard whose worker died, the run gets a shard to itself. A failed
    run is retried on other nodes first. The retries show where the fault lies. A faulty run is
    given up. A faulty node is *barred*: it gets no more runs with the same needs.

    `waiting` counts the queued runs. `unsettled` counts the queued runs plus the runs that have
    been sent to a worker.
    """

    def __init__(self, work: Work, runs: Ints, nodes: NodeHealth) -> None:
        self._work, self._nodes = work, nodes
        self._needs = [job.needs for job in work.jobs]
        # Each queue is stored in reverse: its last item is the next run.
        self._queues: dict[_QueueKey, array[int]] = {}
        self._failed: dict[int, list[tuple[str, str]]] = {}  # each run's failures: node and reason
        self._suspects: set[int] = set()  # the runs of shards whose workers died
        self._hopeless: set[int] = set()  # the jobs with at least one run that was given up
        self._times = RunTimes(work.jobs)
        self.unsettled = self.waiting = 0
        self.add(runs)
        cores = {key.needs.cores for key in self._queues}
        self.all_needs = [needs for needs in work.needs() if needs.cores in cores]

    def add(self, runs: Ints) -> None:
        """Adds new runs to the back of their queues."""
        if not len(runs):
            return
        self.unsettled += len(runs)
        self.waiting += len(runs)
        for needs in dict.fromkeys(self._needs):
            own = runs[np.array([other == needs for other in self._needs])[self._work.job_of[runs]]]
            if len(own):
                stack = self._queues.setdefault(_QueueKey(needs), array("q"))
                stack[:0] = array("q", own[::-1].astype(np.int64).tobytes())

    @property
    def is_between_rounds(self) -> bool:
        """Whether no run is queued but more are to come, as between the rounds of a tuning."""
        return bool(self._work.to_come) and not self.waiting

    def has_work_for(self, node: str) -> bool:
        return any(self._may_take(node, key) for key in self._queues)

    def assign(self, node: str, workers: int) -> Assignment | None:
        """Takes the next shard for a node. Returns None if no queued run may go to that node.

        Retries come first, because they reveal a faulty node. Shards get smaller as the queue
        empties, so that all `workers` finish at about the same time.
        """
        keys = [key for key in self._queues if self._may_take(node, key)]
        if not keys:
            return None
        key = min(keys, key=lambda key: (not key.alone, self._queues[key][-1]))
        stack, runs, seconds = self._queues[key], list[int](), 0.0
        most = 1 if key.alone else min(_SHARD_RUNS, max(1, len(stack) // (3 * workers)))
        upcoming = stack[: -most - 1 : -1].tolist()
        jobs = self._work.job_of[upcoming]
        estimates = self._times.estimate(jobs, self._work.activities(upcoming))
        for run, job, guess in zip(upcoming, jobs.tolist(), estimates.tolist(), strict=True):
            # Until a run of the job has been timed, the estimate is unreliable. An infinite
            # estimate gives the run a shard to itself.
            estimate = guess if self._times.is_measured(job) else math.inf
            if runs and seconds + estimate > _SHARD_SECONDS:
                break
            runs.append(run)
            seconds += estimate
        del stack[-len(runs) :]
        if not stack:
            del self._queues[key]
        self.waiting -= len(runs)
        return Assignment(runs, math.inf if key.alone else seconds)

    def settle(self, node: str, runs: list[int], result: ShardResult, update: Update) -> None:
        """Records a shard's outcome in `update`. Runs that were not begun are queued again."""
        jobs, sizes = self._work.job_of[runs].tolist(), self._work.activities(runs).tolist()
        outcomes = zip(runs, jobs, sizes, result.seconds, strict=False)
        for position, (run, job, activities, seconds) in enumerate(outcomes):
            if position in result.errors:
                self._blame(node, run, result.errors[position], update)
                continue
            self._times.record(job, activities, seconds)
            self._nodes.record_success(node, job)
            if run in self._failed:
                for other, reason in dict(self._failed.pop(run)).items():
                    if other != node:
                        self._nodes.strike(other, job, self._needs[job], reason)
            update.done.append(run)
        self.unsettled -= len(result.seconds) - len(result.errors)
        update.rows += [result.rows] if result.rows else []
        update.job_warnings += result.warnings
        self.hand_back(runs[len(result.seconds) :])

    def hand_back(self, runs: Iterable[int]) -> None:
        """Puts runs back at the front of their queues."""
        for run in reversed(list(runs)):
            failures = self._counted(run)
            alone = bool(failures) or run in self._suspects
            key = _QueueKey(self._needs[self._work.job_of[run]], frozenset(dict(failures)), alone)
            self._queues.setdefault(key, array("q")).append(run)
            self.waiting += 1

    def lost(self, node: str, runs: list[int], failure: Failure, update: Update) -> None:
        """Records that a shard's worker died or hung.

        If the shard had one run, that run is blamed. Otherwise the culprit is unknown, so each run
        is retried in a shard of its own.
        """
        if len(runs) == 1:
            self._blame(node, runs[0], failure, update)
        else:
            self._suspects.update(runs)
            self.hand_back(runs)

    def is_last_try(self, runs: list[int]) -> bool:
        """Whether the shard holds a single run, and one more failure would use up `ATTEMPTS`."""
        return len(runs) == 1 and len(self._counted(runs[0])) + 1 >= ATTEMPTS

    def review(self, update: Update) -> None:
        """Brings the queues up to date after nodes have been barred.

        Failures on a barred node no longer count against a run. A run is given up if every node is
        barred from it.
        """
        barred = self._nodes.barred
        for key in list(self._queues):
            is_impossible = self._nodes.present and not self._nodes.able(key.needs)
            if is_impossible or any((node, key.needs) in barred for node in key.avoid):
                runs = self._queues.pop(key)
                self.waiting -= len(runs)
                if is_impossible:
                    reasons = sorted({barred[node, key.needs] for node in self._nodes.present})
                    update.failures |= dict.fromkeys(
                        runs, Failure(f"no node can run it: {listing(reasons, 3)}")
                    )
                    self.unsettled -= len(runs)
                else:
                    self.hand_back(runs[::-1])

    def _may_take(self, node: str, key: _QueueKey) -> bool:
        """Whether a node may take runs from a queue.

        If the queue's runs have failed on this node, the node may retry them only after they have
        failed on every other usable node too.
        """
        if (node, key.needs) in self._nodes.barred:
            return False
        return node not in key.avoid or self._nodes.able(key.needs) <= key.avoid

    def _counted(self, run: int) -> list[tuple[str, str]]:
        """A run's failures, as (node, reason) pairs. Failures on barred nodes are left out."""
        if run not in self._failed:
            return []
        needs = self._needs[self._work.job_of[run]]
        barred = self._nodes.barred
        return [(node, reason) for node, reason in self._failed[run] if (node, needs) not in barred]

    def _blame(self, node: str, run: int, failure: Failure, update: Update) -> None:
        """Records a failure, and retries the run unless the run itself is clearly at fault.

        The run is at fault when it has failed `ATTEMPTS` times and one of these conditions holds.
        (1) The run failed on a node that has finished other runs of the same job. (2) The run
        failed on every usable node, or on `_MOST_NODES_TRIED` nodes. (3) Another run of the same
        job has already been given up.
        """
        self._failed.setdefault(run, []).append((node, failure.reason))
        job, failures = int(self._work.job_of[run]), self._counted(run)
        tried = dict(failures)
        is_the_runs_fault = (
            job in self._hopeless
            or any((other, job) in self._nodes.proven for other in tried)
            or len(tried) >= _MOST_NODES_TRIED
            or self._nodes.able(self._needs[job]) <= tried.keys()
        )
        if len(failures) < ATTEMPTS or not is_the_runs_fault:
            self.hand_back([run])
            return
        hosts = sorted({self._nodes.hosts[other] for other in tried})
        gap = "\n" if "\n" in failure.reason else " "
        update.failures[run] = replace(
            failure, reason=f"{failure.reason}{gap}(on {listing(hosts)})"
        )
        self._hopeless.add(job)
        del self._failed[run]
        self.unsettled -= 1

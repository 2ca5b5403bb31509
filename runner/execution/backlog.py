"""Which runs are still to do, how they are packed into shards, and where they are tried again."""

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
# A shard is planned to take a little less than `worker.SLICE_SECONDS`, so that few are cut short.
_SHARD_SECONDS = 0.8
_SHARD_RUNS = 500  # bounds the size of a message


class _QueueKey(NamedTuple):
    """The key of a queue. Runs share a queue if they may go to the same nodes."""

    needs: Needs
    avoid: frozenset[str] = frozenset()  # the nodes on which the runs have failed
    alone: bool = False  # whether each run gets its own shard, so that a crash harms no other


@dataclass(frozen=True)
class Assignment:
    """The runs of one shard."""

    runs: list[int]
    seconds: float  # expected; infinite where it cannot be foreseen


class Backlog:
    """The runs that are neither done nor given up, and the rules for trying them again.

    A backlog knows nothing of Ray. A caller takes a shard with `assign`, and reports on it with
    `settle`, or with `lost` if its worker died. Either may put runs back.

    Waiting runs are queued by what they need of a node, and by where they have failed. A run that
    has failed, or was in a shard that killed its worker, is from then on sent alone and to other
    nodes first. The retries show whether the run is faulty, and is given up, or the node is *sick*,
    and gets no more such runs.

    `waiting` counts the runs in the queues, and `unsettled` also those that are out with a worker.
    """

    def __init__(self, work: Work, runs: Ints, nodes: NodeHealth) -> None:
        self._work, self._nodes = work, nodes
        self._needs = [job.needs for job in work.jobs]
        self._queues: dict[_QueueKey, array[int]] = {}  # in each queue the next run is the last
        self._failed: dict[int, list[tuple[str, str]]] = {}  # each run's failures: node and reason
        self._suspects: set[int] = set()  # the runs of shards whose workers died
        self._hopeless: set[int] = set()  # the jobs that have had a run given up
        self._times = RunTimes(work.jobs)
        self.unsettled = self.waiting = 0
        self.add(runs)
        cores = {key.needs.cores for key in self._queues}
        self.all_needs = [needs for needs in work.needs() if needs.cores in cores]

    def add(self, runs: Ints) -> None:
        """Queues new runs behind those that wait."""
        if not len(runs):
            return
        self.unsettled += len(runs)
        self.waiting += len(runs)
        for needs in dict.fromkeys(self._needs):
            own = runs[np.array([other == needs for other in self._needs])[self._work.job_of[runs]]]
            if len(own):
                stack = self._queues.setdefault(_QueueKey(needs), array("q"))
                stack[:0] = array("q", own[::-1].astype(np.int64).tobytes())

    def has_work_for(self, node: str) -> bool:
        return any(self._may_take(node, key) for key in self._queues)

    def assign(self, node: str, workers: int) -> Assignment | None:
        """Takes the next shard for a node, or returns None if there is nothing for it.

        Retries come first, as they reveal a sick node. Shards shrink towards the end, so that all
        `workers` finish together.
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
            # A job's first run goes alone, as its time is only a guess so far.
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
        """Records that a shard's worker died or hung. Only a run that was alone can be blamed."""
        if len(runs) == 1:
            self._blame(node, runs[0], failure, update)
        else:
            self._suspects.update(runs)
            self.hand_back(runs)

    def is_last_try(self, runs: list[int]) -> bool:
        """Whether a shard is one run, which may be given up if it fails now."""
        return len(runs) == 1 and len(self._counted(runs[0])) + 1 >= ATTEMPTS

    def review(self, update: Update) -> None:
        """Brings the queues up to date after nodes have been barred.

        Failures on such a node no longer count, and runs that no node is able to do are given up.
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
        """Whether a node may take a queue's runs. A node that failed them is a last resort."""
        if (node, key.needs) in self._nodes.barred:
            return False
        return node not in key.avoid or self._nodes.able(key.needs) <= key.avoid

    def _counted(self, run: int) -> list[tuple[str, str]]:
        """The node and reason of each failure of a run, except on nodes that are now barred."""
        if run not in self._failed:
            return []
        needs = self._needs[self._work.job_of[run]]
        barred = self._nodes.barred
        return [(node, reason) for node, reason in self._failed[run] if (node, needs) not in barred]

    def _blame(self, node: str, run: int, failure: Failure, update: Update) -> None:
        """Records a failure, and retries the run unless the run itself is clearly at fault.

        The run is at fault when it has failed `ATTEMPTS` times, and one of these holds:
        a node that failed it has finished other runs of the job; all able nodes, or very many,
        have failed it; or another run of the job has already been given up.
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

"""Computes runs in this process, without Ray. Used for brief work and for `--workers 0`."""

import socket
from collections.abc import Generator
from concurrent.futures import Future
from functools import cache

from runner.execution.backlog import Backlog
from runner.execution.node_health import NodeHealth
from runner.execution.work import Intake, SetUp, Shard, ShardResult, Update, Work
from runner.execution.worker import Worker
from runner.runs.jobs import Job
from solver.errors import warn
from solver.support import helper

_HERE = "here"
# Shards for the helper process (see `solver.support.helper`) are sized as if there were this many
# workers, which makes them small. The helper starts late, and a large last shard would keep this
# process waiting.
_HELPERS_SHARE = 8


def execute(work: Work) -> Generator[Update, None, None]:
    if work.run_timeout:
        warn("run_timeout is not enforced with 0 workers: there is no process to end")
    nodes = NodeHealth(hosts={_HERE: socket.gethostname()}, present={_HERE})
    intake = Intake(work)
    backlog = Backlog(work, intake.take(), nodes)
    worker, known_jobs, unreported_set_ups = Worker(), set[int](), [SetUp.here()]
    helping = _Helping(work, backlog)
    yield Update(workers=1)
    while backlog.unsettled:
        update = Update(workers=1)
        helping.take_turn(update)
        # `workers` is set to the number of waiting runs, so that each shard holds a single run. An
        # interruption therefore loses no finished run.
        if assignment := backlog.assign(_HERE, workers=max(1, backlog.waiting)):
            shard = work.shard(assignment.runs)
            new = {job for _, job, _ in shard} - known_jobs
            worker.learn({job: work.jobs[job] for job in new})
            known_jobs |= new
            backlog.settle(_HERE, assignment.runs, worker.compute(shard), update)
        if update.rows:
            update.set_ups, unreported_set_ups = unreported_set_ups, []
        yield update
        if len(work) > intake.seen:
            backlog.add(intake.take())


class _Helping:
    """Keeps the helper process, if there is one, busy with shards of built-in algorithms."""

    def __init__(self, work: Work, backlog: Backlog) -> None:
        self._work, self._backlog = work, backlog
        self._runs: list[int] = []
        self._answer: Future[ShardResult | None] | None = None
        if work.is_built_in:
            self._answer = helper.submit(_helper_learns, dict(enumerate(work.jobs)))

    def take_turn(self, update: Update) -> None:
        """Takes the helper's answer and sends the next shard. Waits only if no runs are queued."""
        answer, backlog = self._answer, self._backlog
        if not answer or (backlog.waiting and not answer.done()):
            return
        runs, self._runs = self._runs, []
        if answer.exception():
            self._answer = None
            backlog.hand_back(runs)
            return
        # If the helper got no shard last turn, `runs` is empty and `answer` is an old one that must
        # not be recorded again.
        if runs and (result := answer.result()):
            backlog.settle(_HERE, runs, result, update)
        if assignment := backlog.assign(_HERE, workers=_HELPERS_SHARE):
            self._runs = assignment.runs
            self._answer = helper.submit(_helper_computes, self._work.shard(self._runs))


@cache
def _helpers_worker() -> Worker:
    return Worker()


def _helper_learns(jobs: dict[int, Job]) -> None:
    _helpers_worker().learn(jobs)


def _helper_computes(shard: Shard) -> ShardResult | None:
    return _helpers_worker().compute(shard)

"""Computes work without Ray: when it is brief, or with `--workers 0` so that a debugger works."""

import socket
from collections.abc import Generator

import numpy as np

from runner.execution.backlog import Backlog
from runner.execution.node_health import NodeHealth
from runner.execution.work import SetUp, Update, Work
from runner.execution.worker import Worker
from solver.errors import warn

_HERE = "here"


def execute(work: Work) -> Generator[Update, None, None]:
    if work.run_timeout:
        warn("run_timeout is not enforced with 0 workers: there is no process to end")
    nodes = NodeHealth(hosts={_HERE: socket.gethostname()}, present={_HERE})
    backlog = Backlog(work, np.delete(np.arange(len(work)), work.done), nodes)
    worker, known, untold = Worker(), set[int](), [SetUp.here()]
    yield Update(workers=1)
    # One run at a time, so that an interruption loses none that has finished.
    while assignment := backlog.assign(_HERE, workers=max(1, backlog.waiting)):
        update, shard = Update(workers=1), work.shard(assignment.runs)
        new = {job for _, job, _ in shard} - known
        worker.learn({job: work.jobs[job] for job in new})
        known |= new
        backlog.settle(_HERE, assignment.runs, worker.compute(shard), update)
        if update.rows:
            update.set_ups, untold = untold, []
        yield update

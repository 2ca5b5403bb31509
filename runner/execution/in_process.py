"""`--workers 0`: no Ray, so that prints and debuggers work."""

import warnings
from collections.abc import Generator

from runner.execution import worker
from runner.execution.backlog import Backlog
from runner.execution.work import News, Work
from solver.errors import MilesweepWarning


def execute(work: Work) -> Generator[News, None, None]:
    if work.plan.run_timeout:
        message = "run_timeout is not enforced with 0 workers: there is no process to end"
        warnings.warn(message, MilesweepWarning, stacklevel=2)
    backlog = Backlog(work.plan, work.runs)
    yield News(workers=1)
    while backlog.unsettled:
        # One run at a time, so that an interruption loses none that has finished.
        news, shard = News(workers=1), backlog.next_shard(workers=backlog.waiting)
        backlog.settle(shard, worker.compute(work.shard(shard)), news)
        yield news

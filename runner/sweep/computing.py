"""Gets work done and journalled, with progress. Sweeps and stress tests both go through here."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from runner.display.terminal import SweepProgress, say
from runner.execution import cluster, environment, in_process
from runner.execution.work import News, Work
from runner.store.writer import JournalWriter
from solver.errors import InputError, warn


def check_options(workers: int | None, address: str | None) -> None:
    if workers is not None and (not isinstance(workers, int | np.integer) or workers < 0):
        raise InputError(f"--workers {workers}: give a whole number, or 0 to run without Ray")
    if workers == 0 and address:
        raise InputError("--workers 0 runs without Ray, so it cannot use --address; drop one")
    environment.patience()


def compute(
    work: Work,
    address: str | None,
    writer: JournalWriter,
    describe: Callable[[int], str],
    listen: Callable[[News], None],
) -> None:
    """`describe` names a run, and `listen` hears of each step before its rows are stored."""
    updates = in_process.execute(work) if work.workers == 0 else cluster.execute(work, address)
    for job in {job.kind: job for job in work.jobs}.values():
        job.load_kernels()  # here, where the notice can be seen, and once for all local actors
    weights = np.array(work.sizes)[work.problem_of]
    said: set[str] = set()
    has_failed = False
    # The journal closes before Ray does: saving comes first.
    with closing(updates), writer, SweepProgress(len(work), int(weights.sum())) as progress:
        for news in updates:
            listen(news)
            writer.add(news.rows)
            for message in [m for m in dict.fromkeys(news.warnings) if m not in said]:
                said.add(message)
                warn(message)
            if news.failures and not has_failed:
                has_failed, (run, reason) = True, min(news.failures.items())
                say(f"A run failed ({describe(run)}): {reason.splitlines()[-1]}")
            settled = [*news.done, *news.failures]
            progress.update(
                len(settled), int(weights[settled].sum()) if settled else 0, news.workers
            )

"""Computes runs, writes them to the journal and shows progress, for sweeps and stress tests."""

import time
from collections.abc import Callable, Generator, Iterable
from contextlib import closing

import numpy as np

from runner.display.terminal import SweepProgress, say
from runner.errors import Failure, RayDidNotStart
from runner.execution import environment, in_process
from runner.execution.on_ray import cluster
from runner.execution.work import Update, Work
from runner.store.writer import JournalWriter
from runner.sweep.signals import stop_if_asked
from runner.sweep.time_left import TimeLeft
from solver.errors import InputError, warn
from solver.hosting.shipping import store
from solver.support import helper
from solver.support.tracebacks import headline

_RAY_START_SECONDS = 4.0


def check_options(workers: int | None, address: str | None) -> None:
    """Refuses a bad `--workers`, `--address` or `MILESWEEP_WAIT_SECONDS`, before any work."""
    if workers is not None and (not isinstance(workers, int | np.integer) or workers < 0):
        raise InputError(f"--workers {workers}: give a whole number, or 0 to run without Ray")
    if workers == 0 and address:
        raise InputError("--workers 0 runs without Ray, so it cannot use --address; drop one")
    environment.wait_seconds()


def _updates(work: Work, address: str | None, seconds: float) -> Generator[Update, None, None]:
    """Chooses where to compute, and returns the updates. `seconds` is the expected duration."""
    if work.workers == 0:
        return in_process.execute(work)
    if work.workers or address or not cluster.is_private():
        return cluster.execute(work, address)
    is_safe_here = not work.run_timeout and work.is_built_in
    if is_safe_here and seconds < _RAY_START_SECONDS:
        return _here_while_brief(work)
    return _on_ray_if_it_starts(work)


def _on_ray_if_it_starts(work: Work) -> Generator[Update, None, None]:
    """Computes on a private Ray. If Ray fails to start, computes in this process instead.

    The fallback is acceptable because the user gave neither `--workers` nor `--address`.
    """
    try:
        yield from cluster.execute(work, None)
    except RayDidNotStart:
        warn("Ray failed to start twice, so the runs are computed in this process, on one core")
        yield from in_process.execute(work)


def _here_while_brief(work: Work) -> Generator[Update, None, None]:
    """Computes in this process, and switches to Ray if the work takes longer than expected."""
    began, done = time.monotonic(), list[int]()
    for update in in_process.execute(work):
        done += [*update.done, *update.failures]
        yield update
        spent, left = time.monotonic() - began, work.most_runs - len(done)
        if spent > 1 and spent * left > 2 * _RAY_START_SECONDS * max(1, len(done)):
            work.done = done
            yield from _on_ray_if_it_starts(work)
            return


def _load_kernels(work: Work) -> None:
    """Compiles any missing kernels in the driver.

    The user can see the compilation here, and the actors on this machine reuse the result.
    """
    jobs = work.one_job_of_each_kind()
    # The helper process compiles `jobs` from last to first, while this process goes from first to
    # last. In this way the two processes share the work.
    for job in reversed(jobs[1:]):
        if job.is_built_in:
            helper.submit(job.load_kernels)
    for job in jobs:
        job.load_kernels()


def compute(
    work: Work,
    address: str | None,
    writer: JournalWriter,
    describe: Callable[[int], str],
    listen: Callable[[Update], None] = lambda _: None,
    already_shown: Iterable[str] = (),
    remark: Callable[[], str] = lambda: "",
) -> dict[int, Failure]:
    """Computes the work, writes its rows to the journal, and shows progress and warnings.

    `describe` returns a run's name for messages. `listen` is called with each update before the
    update's rows are stored, and can add runs to the work. `remark` returns a text to show beside
    the progress. The result maps each failed run to its `Failure`.
    """
    time_left = TimeLeft(work)
    updates = _updates(work, address, time_left.seconds())
    _load_kernels(work)
    store.remove_at_exit()
    store.keep(work.files())
    warnings_shown = set(already_shown)
    failures: dict[int, Failure] = {}
    progress = SweepProgress(work.most_runs, time_left.seconds, remark)
    # The journal is closed before Ray is, so that the rows are safe even if Ray's shutdown hangs.
    with closing(updates), writer, progress:
        for update in updates:
            listen(update)
            writer.add(update.rows)
            for message in [*update.warnings, *(text for _, text in update.job_warnings)]:
                if message not in warnings_shown:
                    warnings_shown.add(message)
                    warn(message)
            if update.failures and not failures:
                run = min(update.failures)
                say(f"A run failed ({describe(run)}): {headline(update.failures[run].reason)}")
            failures |= update.failures
            time_left.record(update, time.monotonic())
            progress.update(len(update.done) + len(update.failures), work.most_runs, update.workers)
            stop_if_asked()
    return failures

"""Messages and progress, on stderr."""

import sys
import time
from datetime import timedelta
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from runner.display.escaping import plural, printable_lines

_LOG_EVERY_SECONDS = 30


def stderr() -> Console:
    return Console(stderr=True, markup=False, emoji=False, highlight=False)


def say(message: str) -> None:
    print(printable_lines(message), file=sys.stderr, flush=True)


class SweepProgress:
    """A bar on a terminal; a line now and then in a log file.

    A run weighs as much as its project has activities, which steadies the time left.
    """

    def __init__(self, runs: int, weight: int) -> None:
        self._runs, self._weight = runs, weight
        self._runs_done = self._weight_done = self._workers = 0
        self._began: float | None = None
        self._logged = time.monotonic()
        console = stderr()
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}"),
            console=console,
            disable=not console.is_terminal,
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("starting", total=weight)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, _: object, __: object, ___: TracebackType | None) -> None:
        if self._bar.disable:
            say(self._status())
        else:
            self._bar.stop()

    def update(self, runs: int, weight: int, workers: int) -> None:
        now = time.monotonic()
        self._runs_done += runs
        self._weight_done += weight
        self._workers = workers
        if self._began is None and workers:
            self._began = now
        if not self._bar.disable:
            self._bar.update(self._task, completed=self._weight_done, description=self._status())
        elif now - self._logged > _LOG_EVERY_SECONDS:
            self._logged = now
            say(self._status())

    def _status(self) -> str:
        status = f"{self._runs_done:,}/{self._runs:,} runs"
        if self._began is None:
            return f"{status}, waiting for workers"
        elapsed = time.monotonic() - self._began
        if not 0 < self._runs_done < self._runs:
            return f"{status} in {timedelta(seconds=round(elapsed))}"
        left = elapsed * (self._weight / self._weight_done - 1)
        return (
            f"{status} on {plural(self._workers, 'worker')}, {timedelta(seconds=round(left))} left"
        )

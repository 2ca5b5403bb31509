"""Messages and progress, on stderr."""

import html
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import timedelta
from types import TracebackType
from typing import Any, Self, TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from runner.display.escaping import plural, printable_lines

_LOG_EVERY_SECONDS = 30
_DRAW_EVERY_SECONDS = 0.25
_SILENT_SECONDS = 3
T = TypeVar("T")


def stderr() -> Console:
    """A console that keeps writing to the present stderr, even if `sys.stderr` is replaced."""
    return Console(file=sys.stderr, markup=False, emoji=False, highlight=False)


def say(message: str) -> None:
    """Prints a message to stderr, to keep stdout for results. In a notebook, prints to stdout."""
    # A notebook paints stderr red, as if something had gone wrong.
    stream = sys.stdout if "ipykernel" in sys.modules and stderr().is_jupyter else sys.stderr
    with suppress(OSError):  # A log file on a full disk must not end the sweep.
        print(printable_lines(message), file=stream, flush=True)


def span(seconds: float) -> str:
    """Formats an estimated duration as text, rounded to seconds, minutes or hours."""
    if seconds < 90:
        return f"{seconds:.2g} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


def paced(items: Sequence[T], doing: str) -> Iterator[T]:
    """Yields the items. If the caller's loop is slow, prints the remaining time now and then."""
    due = time.monotonic() + _SILENT_SECONDS
    yield from items[:1]
    # The first item is not timed, because its time might include compiling a kernel.
    began = time.monotonic()
    for done, item in enumerate(items[1:], start=1):
        if done > 1 and (now := time.monotonic()) >= due:
            due, left = now + _LOG_EVERY_SECONDS, (now - began) * (len(items) - done) / (done - 1)
            if left >= _SILENT_SECONDS:
                say(f"{doing}: {done:,} of {len(items):,}, about {span(left)} left")
        yield item


class SweepProgress:
    """Shows a sweep's progress: as a bar in a terminal or notebook, or as lines in a log file.

    The bar measures time: it shows the elapsed time divided by the estimated total time.
    """

    def __init__(
        self, runs: int, seconds_left: Callable[[], float], remark: Callable[[], str]
    ) -> None:
        self._runs, self._seconds_left, self._remark = runs, seconds_left, remark
        self._runs_done, self._workers = 0, 0
        self._began: float | None = None
        self._shown = time.monotonic()
        self._bar: Progress | None = None
        # In a notebook, this is the handle through which the displayed progress is updated.
        self._cell: Any = None

    def __enter__(self) -> Self:
        console = stderr()
        if console.is_jupyter:
            self._cell = sys.modules["IPython.display"].display(
                self._bundle(), raw=True, display_id=True
            )
        elif console.is_terminal:
            columns = BarColumn(), TextColumn("{task.description}", markup=False)
            self._bar = Progress(
                *columns, console=console, refresh_per_second=4, redirect_stdout=False
            )
            self._task = self._bar.add_task("starting", total=1)
            self._bar.start()
        return self

    def __exit__(self, _: object, __: object, ___: TracebackType | None) -> None:
        self._show()
        if self._bar:
            self._bar.stop()

    def update(self, finished: int, runs: int, workers: int) -> None:
        """Counts `finished` more runs as done. `runs` is the current total number of runs."""
        now = time.monotonic()
        self._runs_done += finished
        self._runs, self._workers = runs, workers
        if self._began is None and workers:
            self._began = now
        if now - self._shown > (
            _DRAW_EVERY_SECONDS if self._bar or self._cell else _LOG_EVERY_SECONDS
        ):
            self._shown = now
            self._show()

    def _show(self) -> None:
        if self._cell:
            self._cell.update(self._bundle(), raw=True)
        elif self._bar:
            self._bar.update(self._task, completed=self._share_done(), description=self._status())
        else:
            say(self._status())

    def _bundle(self) -> dict[str, str]:
        """The progress in the forms that a notebook can show."""
        bar = f'<progress value="{self._share_done()}" max="1"></progress>'
        return {"text/plain": self._status(), "text/html": f"{bar} {html.escape(self._status())}"}

    def _share_done(self) -> float:
        if self._began is None or not 0 < self._runs_done < self._runs:
            return self._runs_done / self._runs
        elapsed = time.monotonic() - self._began
        return elapsed / (elapsed + self._seconds_left())

    def _status(self) -> str:
        status = f"{self._runs_done:,}/{self._runs:,} runs"
        if self._began is None:
            return f"{status}, waiting for workers"
        elapsed = time.monotonic() - self._began
        if not 0 < self._runs_done < self._runs:
            return f"{status} in {timedelta(seconds=round(elapsed))}"
        left = timedelta(seconds=round(self._seconds_left()))
        workers = f" on {plural(self._workers, 'worker')}" if self._workers else ""
        status = f"{status}{workers}, {left} left"
        return f"{status}; {printable_lines(remark)}" if (remark := self._remark()) else status

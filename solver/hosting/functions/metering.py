"""Measures a user's function: its memory growth in a run, and its children's CPU and memory use."""

import ctypes
import gc
import itertools
import mmap
import os
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache

from solver.errors import warn
from solver.hosting.functions.children import Children
from solver.hosting.supervision import MB, Supervision
from solver.hosting.watchers import command_for, processes
from solver.hosting.watchers import memory_watcher as slots

# Collecting garbage takes milliseconds, so it is put off until the process has grown by this much.
_LITTER_BYTES = 8 * MB


class _Ended(BaseException):
    """Ends a run that has passed its memory limit. `except Exception` does not catch it."""


class _Watcher:
    """Starts the script `memory_watcher.py` for this process, and tells the script of each run."""

    def __init__(self) -> None:
        watchers_input, self._wake = os.pipe()
        os.set_blocking(self._wake, False)
        with tempfile.TemporaryFile() as shared:
            shared.truncate(slots.BOARD_BYTES)
            self.board = memoryview(mmap.mmap(shared.fileno(), slots.BOARD_BYTES)).cast("q")
            command = command_for("memory_watcher.py", str(os.getpid()), str(shared.fileno()))
            subprocess.run(
                command,
                cwd="/",
                stdin=watchers_input,
                stdout=subprocess.DEVNULL,
                pass_fds=[shared.fileno()],
                check=False,
            )
        os.close(watchers_input)
        self._memory = processes.OwnMemory()
        self._runs, self._tidy_bytes = itertools.count(1), self._memory.resident_bytes()
        self._baseline = self._held_by_children = 0
        self._faults_at_last_end = 0  # 0 if the number is unknown

    def begin(self, supervision: Supervision, children: Children) -> None:
        board = self.board
        board[slots.SINCE], board[slots.LIMIT] = children.since, supervision.memory_limit_bytes
        board[slots.MAY_KILL] = supervision.is_in_a_worker
        self._held_by_children = children.held_bytes
        self._watch_from(self._tidied())

    def _tidied(self) -> int:
        """Returns the memory, in bytes, that the process holds before a run.

        Memory left over from earlier runs is first returned to the system. Otherwise the next run
        could reuse that memory, and the use would not be measured.
        """
        held = self._memory.resident_bytes()
        if held > self._tidy_bytes + _LITTER_BYTES:
            gc.collect()
            with suppress(AttributeError):  # only glibc has `malloc_trim`
                ctypes.CDLL(None).malloc_trim(0)
            held = self._tidy_bytes = self._memory.resident_bytes()
        self._tidy_bytes = min(self._tidy_bytes, held)
        return held

    def tidy_before_next_run(self) -> None:
        self._tidy_bytes = 0

    def _watch_from(self, baseline: int) -> None:
        self._baseline = baseline
        self._memory.reset_peak()
        self.board[slots.BASELINE] = baseline + self._held_by_children
        self.board[slots.RUN] = next(self._runs)
        try:  # noqa: SIM105  (`suppress` would slow a brief run noticeably)
            os.write(self._wake, b"!")
        except OSError:
            pass

    def end(self) -> int:
        """Stops watching, and returns the run's peak growth in memory, in bytes."""
        board, peak = self.board, 0
        # A process gains memory only through page faults. Often there has been none since the last
        # run ended, and then the peak need not be read.
        earlier, self._faults_at_last_end = self._faults_at_last_end, _page_faults()
        if not earlier or earlier != self._faults_at_last_end:
            peak = max(0, self._memory.peak_bytes() - self._baseline)
        if board[slots.PEAK_OF_RUN] == board[slots.RUN]:  # the watcher has measured this run
            peak = max(peak, board[slots.PEAK])
        board[slots.RUN] = 0
        return peak

    @contextmanager
    def looking_away(self) -> Iterator[int]:
        """Stops measuring for the block, and yields the run's peak memory so far."""
        peak, before = self.end(), self._memory.resident_bytes()
        try:
            yield peak
        finally:
            self._watch_from(self._baseline + max(0, self._memory.resident_bytes() - before))


def _page_faults() -> int:
    """The number of this process's page faults, or 0 on a system that does not count them."""
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_minflt + usage.ru_majflt


@cache
def _watcher(pid: int) -> _Watcher:
    """The watcher of this process. A fork has another id, and so gets its own watcher."""
    return _Watcher()


class Meter:
    """Measures the run in a `with` block, and raises `OverMemory` if the run passes its limit.

    The figures are complete after the block. Memory is measured only in a sweep, on Linux.
    """

    def __init__(self, supervision: Supervision | None) -> None:
        self.peak_memory_mb: float | None = None
        # The CPU time of the run's child processes. It leaves out ended children, because the
        # system already reports their time.
        self.children_cpu_seconds = 0.0
        self._supervision, self._peak = supervision, 0
        self._watcher = _watcher(os.getpid()) if supervision and sys.platform == "linux" else None
        # The threads that existed before the run. This is recorded only if the memory watcher can
        # end the run with a signal, and is None otherwise.
        self._threads: set[threading.Thread] | None = None
        if supervision and supervision.memory_limit_mb and not self._watcher:
            warn("memory_limit_mb is not enforced for functions here, as measuring one needs Linux")

    def __enter__(self) -> None:
        self._children = Children(bool(self._supervision and self._supervision.is_in_a_worker))
        if self._supervision and self._watcher:
            self._watcher.begin(self._supervision, self._children)
            # Only the main thread handles signals, so a signal can end only a run in that thread.
            has_limit = self._supervision.memory_limit_mb
            if has_limit and threading.current_thread() is threading.main_thread():
                self._threads = set(threading.enumerate())
                self._handler = signal.signal(slots.OVER, _end_if_over)

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._threads is not None:
            signal.signal(slots.OVER, signal.SIG_DFL if self._handler is None else self._handler)
            if kind is _Ended:
                # Compiled code runs in a thread of its own. If that thread does not end, the
                # watcher kills this process.
                deadline = time.monotonic() + 3 * slots.PATIENCE_SECONDS
                for thread in set(threading.enumerate()) - self._threads:
                    thread.join(max(0, deadline - time.monotonic()))
        peak = max(self._peak, self._watcher.end()) if self._watcher else 0
        children = self._children.finish()
        self.children_cpu_seconds = children.cpu_seconds
        if self._supervision and self._watcher:
            # The watcher looks only now and then, so it can miss what a kept process has gained.
            peak = max(peak + children.bytes_before, children.bytes_after)
            self.peak_memory_mb = peak / MB
            if 0 < self._supervision.memory_limit_bytes < peak:
                self._watcher.tidy_before_next_run()
            # `check_memory` raises `OverMemory` in place of any error from the run, because the
            # watcher might have caused the run's error by killing a child process.
            self._supervision.check_memory(self.peak_memory_mb)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Does not charge the run for memory allocated in the block, even if it is never freed."""
        with self._watcher.looking_away() if self._watcher else nullcontext(0) as peak:
            self._peak = max(self._peak, peak)
            yield


def _end_if_over(*_: object) -> None:
    board = _watcher(os.getpid()).board
    if board[slots.PEAK_OF_RUN] == board[slots.RUN] and board[slots.PEAK] > board[slots.LIMIT]:
        raise _Ended

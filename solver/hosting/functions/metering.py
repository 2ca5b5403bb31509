"""The memory of one run of a user's function: what its process gains, and all of its children's."""

import ctypes
import gc
import itertools
import mmap
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache

from solver.hosting.supervision import MB, Supervision
from solver.hosting.watchers import command_for, processes
from solver.hosting.watchers import memory_watcher as slots

# Clearing up takes some milliseconds, so it waits until earlier runs have left this much behind.
_LITTER_BYTES = 8 * MB


@dataclass
class Usage:
    """What a run used. It is filled in when the run has ended."""

    peak_memory_mb: float | None = None
    children_cpu_seconds: float = 0.0  # of those that still live


class _Ended(BaseException):
    """Ends a run that is past its limit. `except Exception` lets it through."""


class _Watcher:
    """This process's end of its `memory_watcher`."""

    def __init__(self) -> None:
        theirs, self._wake = os.pipe()
        os.set_blocking(self._wake, False)
        with tempfile.TemporaryFile() as shared:
            shared.truncate(slots.BOARD_BYTES)
            self.board = memoryview(mmap.mmap(shared.fileno(), slots.BOARD_BYTES)).cast("q")
            command = command_for("memory_watcher.py", str(os.getpid()), str(shared.fileno()))
            subprocess.run(
                command,
                cwd="/",
                stdin=theirs,
                stdout=subprocess.DEVNULL,
                pass_fds=[shared.fileno()],
                check=False,
            )
        os.close(theirs)
        self._memory = processes.OwnMemory()
        self._runs, self._tidy_bytes = itertools.count(1), self._memory.resident_bytes()

    def begin(self, supervision: Supervision) -> None:
        board = self.board
        board[slots.BASELINE] = self._baseline()
        board[slots.SINCE], board[slots.LIMIT] = processes.now(), supervision.memory_limit_bytes
        board[slots.MAY_KILL] = supervision.is_in_a_worker
        board[slots.RUN] = next(self._runs)
        with suppress(OSError):
            os.write(self._wake, b"!")

    def _baseline(self) -> int:
        """The memory that the process holds before a run.

        What earlier runs left is first given back, or this one could use it unseen.
        """
        held = self._memory.resident_bytes()
        if held > self._tidy_bytes + _LITTER_BYTES:
            gc.collect()
            with suppress(AttributeError):  # only glibc has it
                ctypes.CDLL(None).malloc_trim(0)
            held = self._tidy_bytes = self._memory.resident_bytes()
        self._memory.reset_peak()
        return held

    def end(self, usage: Usage) -> None:
        board, pid = self.board, os.getpid()
        peak = max(0, self._memory.peak_bytes() - board[slots.BASELINE])
        if board[slots.PEAK_OF_RUN] == board[slots.RUN]:  # it lasted long enough to be looked at
            peak = max(peak, board[slots.PEAK])
            others = processes.descendants(pid, board[slots.SINCE])
            usage.children_cpu_seconds = sum(map(processes.cpu_seconds, others))
        board[slots.RUN], usage.peak_memory_mb = 0, peak / MB


@cache
def _watcher(pid: int) -> _Watcher:
    """The watcher of this process. A fork has another id, and so gets its own."""
    return _Watcher()


@contextmanager
def metered(supervision: Supervision | None) -> Iterator[Usage]:
    """Measures the block, and raises `OverMemory` if it passes the limit. It needs Linux."""
    usage = Usage()
    if supervision is None or sys.platform != "linux":
        yield usage
        return
    watcher, threads = _watcher(os.getpid()), set(threading.enumerate())
    watcher.begin(supervision)
    try:
        with _interruptible(bool(supervision.memory_limit_mb)):
            yield usage
    except _Ended:
        # Compiled code has a thread of its own. The watcher kills us if that does not end.
        deadline = time.monotonic() + 3 * slots.PATIENCE_SECONDS
        for thread in set(threading.enumerate()) - threads:
            thread.join(max(0, deadline - time.monotonic()))
    finally:
        watcher.end(usage)
        # This comes before any error of the run's own, which a killed child may have caused.
        supervision.check_memory(usage.peak_memory_mb)


@contextmanager
def _interruptible(has_limit: bool) -> Iterator[None]:
    """Lets the watcher's signal end the block. Python hands signals to the main thread alone."""
    if not has_limit or threading.current_thread() is not threading.main_thread():
        yield
        return

    def end(*_: object) -> None:
        board = _watcher(os.getpid()).board
        if board[slots.PEAK_OF_RUN] == board[slots.RUN] and board[slots.PEAK] > board[slots.LIMIT]:
            raise _Ended

    previous = signal.signal(slots.OVER, end)
    try:
        yield
    finally:
        signal.signal(slots.OVER, signal.SIG_DFL if previous is None else previous)

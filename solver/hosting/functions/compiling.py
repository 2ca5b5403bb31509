"""Keeps a run from being charged for the time and memory that numba spends on compiling."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import event

from solver.algorithms.session import Session
from solver.hosting.functions.metering import Meter


class _Thread(threading.local):
    """The runs in one thread, outermost first, and the state of any compilation there."""

    def __init__(self) -> None:
        self.runs: list[tuple[Session, Meter]] = []
        self.depth = 0  # the number of nested compilations that are under way
        self.pauses = ExitStack()


_thread = _Thread()


def runs_in_this_thread() -> list[tuple[Session, Meter]]:
    """The runs in this thread. A run in this list is not charged for numba's compiling."""
    return _thread.runs


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        _thread.depth += 1
        if _thread.depth == 1:
            for session, meter in _thread.runs:
                _thread.pauses.enter_context(_uncharged(session, meter))

    def on_end(self, _: Any) -> None:
        # A compilation may have begun before this listener was registered.
        _thread.depth = max(0, _thread.depth - 1)
        if not _thread.depth:
            _thread.pauses.close()


@contextmanager
def _uncharged(session: Session, meter: Meter) -> Iterator[None]:
    began, cpu_began = time.monotonic(), time.thread_time()
    with meter.paused():
        yield
    session.refund(time.monotonic() - began, time.thread_time() - cpu_began)


# numba holds this lock while it compiles, and while it loads machine code from a cache.
event.register("numba:compiler_lock", _Listener())

"""Takes what numba compiles in the middle of a run off that run's account."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from solver.algorithms.session import Session
from solver.hosting.functions.metering import Meter

_COMPILING = "numba:compiler_lock"  # numba also holds it to load machine code from a cache


class Compilations(event.Listener):  # type: ignore[misc]
    """A block in which this thread's compiling costs the run neither time nor memory."""

    def __init__(self, session: Session, meter: Meter) -> None:
        self.cpu_seconds = 0.0  # on a busy machine, far less than the time that has passed
        self._session, self._meter, self._thread = session, meter, threading.get_ident()
        self._depth = 0  # one compilation leads to others

    def __enter__(self) -> None:
        event.register(_COMPILING, self)

    def __exit__(self, *_: object) -> None:
        event.unregister(_COMPILING, self)

    def on_start(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth += 1
            if self._depth == 1:
                self._paused = self._uncharged()
                self._paused.__enter__()

    def on_end(self, _: Any) -> None:
        if threading.get_ident() == self._thread and self._depth:
            self._depth -= 1
            if not self._depth:
                self._paused.__exit__(None, None, None)

    @contextmanager
    def _uncharged(self) -> Iterator[None]:
        began, cpu_began = time.monotonic(), time.thread_time()
        with self._meter.paused():
            yield
        self._session.effort.began += time.monotonic() - began
        self.cpu_seconds += time.thread_time() - cpu_began

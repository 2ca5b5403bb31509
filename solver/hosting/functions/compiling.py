"""Tells a run when numba compiles in the middle of it, as that is no part of the search."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event

_COMPILING = "numba:compiler_lock"  # numba also holds it to load machine code from a cache


class Compilations(event.Listener):  # type: ignore[misc]
    """A block in which each compilation in this thread happens inside a new `pause()`."""

    def __init__(self, pause: Callable[[], AbstractContextManager[None]]) -> None:
        self._pause, self._thread = pause, threading.get_ident()
        self._depth = 0  # one compilation leads to others

    def __enter__(self) -> None:
        event.register(_COMPILING, self)

    def __exit__(self, *_: object) -> None:
        event.unregister(_COMPILING, self)

    def on_start(self, _: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth += 1
            if self._depth == 1:
                self._paused = self._pause()
                self._paused.__enter__()

    def on_end(self, _: Any) -> None:
        if threading.get_ident() == self._thread and self._depth:
            self._depth -= 1
            if not self._depth:
                self._paused.__exit__(None, None, None)

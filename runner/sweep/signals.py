"""Ctrl-C, and the SIGTERM that a batch system sends at its time limit."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SAVING_SECONDS = 10


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Makes SIGTERM act like Ctrl-C, and keeps a second signal from cutting the saving short."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    signals = (signal.SIGINT, signal.SIGTERM)
    stopped_at = -math.inf

    def stop(*_: object) -> None:
        nonlocal stopped_at
        if time.monotonic() - stopped_at > _SAVING_SECONDS:
            stopped_at = time.monotonic()
            raise KeyboardInterrupt

    previous = [signal.signal(number, stop) for number in signals]
    try:
        yield
    finally:
        for number, handler in zip(signals, previous, strict=True):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

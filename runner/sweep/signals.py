"""Stops a sweep cleanly on Ctrl-C, or on a batch system's SIGTERM at the job's time limit."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from runner.errors import SweepError
from solver.errors import InputError

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SAVING_SECONDS = 10
# Python discards a KeyboardInterrupt that is raised inside a `__del__` method. The signal is sent
# again after this delay, which gives the method time to return.
_RESEND_SECONDS = 0.05


class _Stop:
    """Raises KeyboardInterrupt on a signal. `is_asked` stays set if the exception is caught."""

    def __init__(self) -> None:
        self.is_asked = False
        self._ignore_until = 0.0
        self._previous_hook = sys.unraisablehook
        self._resend_timer: threading.Timer | None = None

    def on_signal(self, *_: object) -> None:
        """Raises KeyboardInterrupt. A second signal soon after is ignored, to let saving finish."""
        if time.monotonic() >= self._ignore_until:
            self.is_asked, self._ignore_until = True, time.monotonic() + _SAVING_SECONDS
            raise KeyboardInterrupt

    def on_unraisable(self, event: "sys.UnraisableHookArgs") -> None:
        """Sends SIGINT again if Python discarded a KeyboardInterrupt, such as in a `__del__`."""
        if event.exc_type is not KeyboardInterrupt:
            self._previous_hook(event)
            return
        arguments = threading.main_thread().ident, signal.SIGINT
        self._resend_timer = threading.Timer(_RESEND_SECONDS, signal.pthread_kill, arguments)
        self._resend_timer.start()
        self._ignore_until = 0.0

    def close(self) -> None:
        self._ignore_until = time.monotonic() + _SAVING_SECONDS
        if self._resend_timer:
            self._resend_timer.cancel()
            self._resend_timer.join()
        sys.unraisablehook = self._previous_hook


_current: ContextVar[_Stop | None] = ContextVar("stop", default=None)


def stop_if_asked() -> None:
    """Raises KeyboardInterrupt again after a signal, in case other code caught the first raise."""
    if (stop := _current.get()) and stop.is_asked:
        raise KeyboardInterrupt


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Makes both Ctrl-C and SIGTERM end the `with` block with a KeyboardInterrupt."""
    if threading.current_thread() is not threading.main_thread() or _current.get():
        yield
        return
    stop = _Stop()
    token, sys.unraisablehook = _current.set(stop), stop.on_unraisable
    previous = [signal.signal(number, stop.on_signal) for number in _SIGNALS]
    try:
        yield
    except Exception as error:
        # An import or C code can turn a KeyboardInterrupt into another exception. After a signal,
        # such an exception is dropped here, and KeyboardInterrupt is raised below.
        if not stop.is_asked or isinstance(error, InputError | SweepError):
            raise
    finally:
        stop.close()
        _current.reset(token)
        for number, handler in zip(_SIGNALS, previous, strict=True):
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
    if stop.is_asked:
        raise KeyboardInterrupt

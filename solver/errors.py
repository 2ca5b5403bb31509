"""Milesweep's exceptions, and the functions that show or collect its warnings."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_urgent: ContextVar[Callable[[str], None] | None] = ContextVar("urgent", default=None)


class InputError(ValueError):
    """An error that the user can fix. The message gives the location, cause and remedy."""


class ProjectError(InputError):
    """An invalid project.

    The code that parses a project file uses `activity` and `part` to look up the faulty line.
    """

    def __init__(self, message: str, activity: int | None = None, part: str = "") -> None:
        super().__init__(message)
        self.activity = activity
        self.part = part


class ObjectiveFailed(InputError):
    """A user's objective raised an error, or returned something other than a finite number."""


class CommandFailed(RuntimeError):
    """An outside program gave no schedule, or a wrong one."""


class OverMemory(RuntimeError):
    """A run of a user's code exceeded its memory limit."""


class BudgetSpent(BaseException):
    """Ends a user's search when its budget is spent.

    This class does not derive from `Exception`, so `except Exception` in the user's code cannot
    catch it.
    """


class BudgetSpentError(BudgetSpent, SystemExit, Exception):
    """A `BudgetSpent` that is also an `Exception`.

    Thread pools and compiled code propagate only errors that derive from `Exception`.

    The class also derives from `SystemExit`, so that a plain thread ends without a traceback.
    """


class MilesweepWarning(UserWarning):
    """A warning about a problem that does not stop the work."""


def warn(message: str) -> None:
    """Shows a warning. Inside `collected_warnings`, the message is collected instead."""
    if (messages := _collected.get()) is None:
        warnings.warn(message, MilesweepWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


def warn_at_once(message: str) -> None:
    """Shows a warning immediately, even inside `collected_warnings`.

    Collected warnings appear only after a run ends. So use this function for a problem that might
    keep the run from ending.
    """
    if send := _urgent.get():
        send(message)
    else:
        warnings.warn(message, MilesweepWarning, stacklevel=3)


@contextmanager
def urgent_warnings_to(send: Callable[[str], None]) -> Iterator[None]:
    """Passes the messages of `warn_at_once` to `send`, because a worker has no terminal."""
    token = _urgent.set(send)
    try:
        yield
    finally:
        _urgent.reset(token)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collects the messages of `warn` in a list, and does not show them.

    The caller can put the messages into the report, or send them to another process.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)

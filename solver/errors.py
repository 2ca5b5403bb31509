"""What the product raises and warns about."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_urgent: ContextVar[Callable[[str], None] | None] = ContextVar("urgent", default=None)


class InputError(ValueError):
    """Something the user can mend. The message names the place, the cause and the remedy."""


class ProjectError(InputError):
    """An invalid project. `activity` and `part` let a reader point at the line at fault."""

    def __init__(self, message: str, activity: int | None = None, part: str = "") -> None:
        super().__init__(message)
        self.activity = activity
        self.part = part


class ObjectiveFailed(InputError):
    """A user's objective raised an error, or returned something other than a finite number."""


class CommandFailed(RuntimeError):
    """An outside program gave no schedule, or a wrong one."""


class OverMemory(RuntimeError):
    """A user's run passed the limit on its memory."""


class BudgetSpent(BaseException):
    """Ends a user's search when its budget is spent.

    It does not derive from `Exception`, so that the user's `except Exception` cannot swallow it.
    """


class BudgetSpentError(BudgetSpent, SystemExit, Exception):
    """`BudgetSpent` for thread pools and compiled code, which pass on only an `Exception`.

    It is a `SystemExit` too, so that a plain thread ends quietly.
    """


class MilesweepWarning(UserWarning):
    """The work goes on, but the user should know."""


def warn(message: str) -> None:
    """Gives the user a warning, or adds it to those that `collected_warnings` is gathering."""
    if (messages := _collected.get()) is None:
        warnings.warn(message, MilesweepWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


def warn_at_once(message: str) -> None:
    """Warns during a run and not after it, for trouble that may keep the run from ending."""
    if send := _urgent.get():
        send(message)
    else:
        warnings.warn(message, MilesweepWarning, stacklevel=3)


@contextmanager
def urgent_warnings_to(send: Callable[[str], None]) -> Iterator[None]:
    """Hands the messages of `warn_at_once` to `send`, as a worker has no terminal."""
    token = _urgent.set(send)
    try:
        yield
    finally:
        _urgent.reset(token)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gathers our warnings in place of showing them, for the report or another process."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)

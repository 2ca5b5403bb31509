"""Users are shown their own part of a traceback."""

import importlib
import traceback
from pathlib import Path

from solver.errors import CommandFailed, InputError, OverMemory


def user_traceback(error: BaseException) -> str:
    """The traceback without Milesweep's own frames, unless the fault seems to lie in those."""
    if isinstance(error, CommandFailed | OverMemory):
        return str(error)
    root = Path(__file__).parents[2]
    ours = (f"{root / 'solver'}/", f"{root / 'runner'}/")
    report = traceback.TracebackException.from_exception(error)
    machinery = (*ours, "<frozen importlib", importlib.__file__)
    theirs = [frame for frame in report.stack if not frame.filename.startswith(machinery)]
    if theirs or isinstance(error, SyntaxError | InputError):
        report.stack = traceback.StackSummary.from_list(theirs)
    return "".join(report.format()).rstrip()


def headline(reason: str) -> str:
    """The one line of a failure's reason that says what happened: of a traceback, the error."""
    lines = reason.rpartition("Traceback (most recent call last):\n")[2].splitlines()
    return next((line for line in lines if line[:1].strip()), reason)

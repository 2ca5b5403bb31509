"""Trims tracebacks to the frames of the user's own code."""

import contextlib
import importlib
import traceback
from pathlib import Path

from solver.errors import CommandFailed, InputError, ObjectiveFailed, OverMemory


def user_traceback(error: BaseException) -> str:
    """Formats an error's traceback for the user, without Milesweep's own frames.

    If the traceback has no frame of the user's, the fault is probably Milesweep's, so all frames
    are kept. Syntax errors and input errors never show Milesweep's frames.
    """
    if isinstance(error, CommandFailed | ObjectiveFailed | OverMemory):
        return str(error)
    report, frames = traceback.TracebackException.from_exception(error), users_frames(error)
    if frames or isinstance(error, SyntaxError | InputError):
        report.stack = traceback.StackSummary.from_list(frames)
    return "".join(report.format()).rstrip()


def users_frames(error: BaseException) -> list[traceback.FrameSummary]:
    """The frames of an error's traceback, except those in Milesweep or in Python's import code."""
    root = Path(__file__).parents[2]
    machinery = (
        f"{root / 'solver'}/",
        f"{root / 'runner'}/",
        "<frozen importlib",
        importlib.__file__,
        contextlib.__file__,
    )
    frames = traceback.extract_tb(error.__traceback__)
    return [frame for frame in frames if not frame.filename.startswith(machinery)]


def headline(reason: str) -> str:
    """The line that sums up `reason`. In a traceback, this line has the error's type and text."""
    lines = reason.rpartition("Traceback (most recent call last):\n")[2].splitlines()
    return next((line for line in lines if line[:1].strip()), reason)

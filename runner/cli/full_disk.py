"""Ends a command with a message, and no traceback, if its output goes to a full disk."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from runner.errors import SweepError
from runner.store.atomic import DISK_IS_FULL


@contextmanager
def reporting_a_full_disk() -> Iterator[None]:
    """Turns a full disk into a `SweepError`, even if only the last flush of stdout fails."""
    try:
        try:
            yield
        finally:
            _flush(sys.stdout)
    except OSError as error:
        if error.errno not in DISK_IS_FULL:
            raise
        raise SweepError(
            f"cannot write {error.filename or 'the output'} ({error.strerror}): the disk is full; "
            "free some space, then run the same command again"
        ) from None
    finally:
        with suppress(OSError):
            _flush(sys.stderr)


def _flush(stream: TextIO | None) -> None:
    """Flushes a stream. A closed pipe, as after `| head`, is not an error."""
    if stream is None:
        return
    try:
        stream.flush()
    except OSError as error:
        # Python flushes the stream again at exit, and would print the same error. Redirecting the
        # stream to the null device prevents that.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if error.errno != errno.EPIPE:
            raise

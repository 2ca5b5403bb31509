"""Ends a command with a message, and no traceback, if its output goes to a full disk."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from runner.errors import SweepError

_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def reporting_a_full_disk() -> Iterator[None]:
    """Turns a full disk into a `SweepError`, also where only the last flush meets it."""
    try:
        try:
            yield
        finally:
            _flush(sys.stdout)
    except OSError as error:
        if error.errno not in _DISK_IS_FULL:
            raise
        raise SweepError(
            f"cannot write {error.filename or 'the output'} ({error.strerror}): the disk is full; "
            "free some space, then run the same command again"
        ) from None
    finally:
        with suppress(OSError):
            _flush(sys.stderr)


def _flush(stream: TextIO | None) -> None:
    """Flushes a stream. A reader that has gone away, as `head` does, is no error."""
    try:
        if stream:
            stream.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would report the same error in its own way.
        assert stream
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if error.errno != errno.EPIPE:
            raise

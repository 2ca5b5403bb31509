"""File locks. The system releases a lock when the process that holds it dies.

Some file systems do not support locks.
"""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


@contextmanager
def locked(path: Path, seconds: float, shared: bool = False) -> Iterator[bool | None]:
    """Locks a file during the `with` block. Waits at most `seconds` to get the lock.

    Yields True if the lock was acquired, and False if another process held the lock the whole time.
    Yields None if the file cannot be opened or the file system has no locks. A `shared` lock
    creates no file, so it works in a read-only folder.
    """
    try:
        stream = path.open("rb" if shared else "ab")
    except OSError:
        stream = None
    try:
        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        yield _acquire(stream, kind, seconds) if stream else None
    finally:
        if stream:
            stream.close()


def _acquire(stream: IO[bytes], kind: int, seconds: float) -> bool | None:
    deadline = time.monotonic() + seconds
    while True:
        try:
            fcntl.flock(stream, kind | fcntl.LOCK_NB)
            return True
        except BlockingIOError:
            if time.monotonic() >= deadline:
                return False
        except OSError:
            return None
        time.sleep(0.05)

"""A lock on a file, which the system drops when its holder dies. Not every file system has them."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


@contextmanager
def locked(path: Path, seconds: float, shared: bool = False) -> Iterator[bool | None]:
    """Tries for `seconds` to lock a file, and holds the lock for the block.

    It yields True if the lock is held, False if another process kept it, and None if the file
    system has no locks. A `shared` lock creates nothing, so it works in a read-only folder.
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

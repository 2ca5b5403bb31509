"""Checks the files that are tracked but not sent, on the machine that is about to use them.

Such a file may be rebuilt during a sweep, and another machine may have another build at its path.
"""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from solver.errors import InputError
from solver.support.file_sets import File, FileSet

# File times are coarse, so two edits within this many seconds may get the same time.
_SETTLED_SECONDS = 2.0
# The inode, size and times that each file had when its content was last found to be right.
_verified: dict[File, tuple[int, ...]] = {}


def unchanged(files: FileSet) -> AbstractContextManager[None]:
    """Refuses a file that differs from the one in `run_id`, before the block and after it."""
    return _checked_around(files) if files.unsent else nullcontext()


@contextmanager
def _checked_around(files: FileSet) -> Iterator[None]:
    _check(files)
    yield
    _check(files)


def _check(files: FileSet) -> None:
    for file in files.unsent:
        try:
            is_same = _is_same(file)
        except OSError as error:
            raise InputError(
                f"{file.origin} cannot be read ({error.strerror}); it lies outside the "
                "experiment's folder, so it is not sent, and must be on every node"
            ) from None
        if not is_same:
            raise InputError(
                f"{file.origin} differs from the file that was there when the sweep began, on the "
                "driver's machine; give every node the same file, and run the experiment again"
            )


def _is_same(file: File) -> bool:
    """Whether a file has its tracked content. It is read again only if it has been touched."""
    # A network file system may answer `stat` from its cache, but not after the file is opened.
    with open(file.origin, "rb", buffering=0) as stream:
        status = os.fstat(stream.fileno())
        state = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        if _verified.get(file) == state:
            return True
        is_settled = abs(time.time() - status.st_ctime) > _SETTLED_SECONDS
        if status.st_size != file.size:
            return False
        is_same = hashlib.file_digest(stream, "sha256").hexdigest() == file.digest
    if is_same and is_settled:
        _verified[file] = state
    return is_same

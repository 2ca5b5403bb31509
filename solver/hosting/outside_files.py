"""Checks a node's own copies of the files that are hashed into `run_id` but are not sent.

Such a file might be rebuilt during a sweep, or might differ from one machine to another.
"""

import hashlib
import os
import time

from solver.errors import InputError
from solver.support.file_sets import File, FileSet

# Timestamps are coarse, so two edits within this many seconds might get the same timestamp.
_SETTLED_SECONDS = 2.0
# The inode, size and timestamps of each file, as they were when the file's hash last matched.
_verified: dict[File, tuple[int, ...]] = {}


def check(files: FileSet) -> None:
    """Raises unless each unsent file matches its hash in `run_id`. Call it around each use."""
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
    """Whether a file still matches its hash. Hashing is skipped if `_verified` is up to date."""
    # The file is opened first, because a network file system might otherwise answer `stat` from a
    # stale cache.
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

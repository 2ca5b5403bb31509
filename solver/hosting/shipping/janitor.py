"""A script that removes a folder once no process holds a lock on it: janitor.py FOLDER

Workers are killed, not asked to leave, so they cannot clean up after themselves.
"""

import fcntl
import os
import shutil
import sys


def main(folder: str) -> None:
    handle = os.open(folder, os.O_RDONLY)
    # When a worker ends, Ray kills the worker's direct children. So a grandchild does the waiting.
    if os.fork():
        return
    fcntl.flock(handle, fcntl.LOCK_EX)
    remove(folder, handle)


def remove(folder: str, handle: int) -> None:
    """Removes the folder that `handle` has locked, unless a newer one has taken its name."""
    if os.path.samestat(os.fstat(handle), os.stat(folder)):
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])

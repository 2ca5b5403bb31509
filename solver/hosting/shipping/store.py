"""Keeps one copy of each sent file on a node, and makes working folders from the copies.

The store is a temporary folder that all of one user's processes on a node share. Each file is named
by its hash. Each process holds a shared lock on the store, and `janitor.py` removes the store when
the last lock is gone, unless a process that called `remove_at_exit` has done so.
"""

import atexit
import fcntl
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from solver.errors import InputError
from solver.hosting.shipping import janitor
from solver.hosting.shipping.files import digest_of
from solver.support.file_sets import File, FileSet

# A file up to this size is copied for each working folder. A larger one is shared, read-only.
MOST_BYTES_COPIED = 4 * 2**20
# Stored files get this date, so that any other date shows that a file was written to.
UNTOUCHED_NS = 10**18
_held: dict[str, Path] = {}  # the stores in use, by the temporary folder that each lies in
_locks: list[int] = []  # the file descriptors through which this process holds them


def folder() -> Path:
    """The store, which this process keeps alive from now on."""
    parent = tempfile.gettempdir()
    if parent not in _held or not _held[parent].is_dir():
        shared = _store_in(parent)
        try:
            while not _hold(shared):
                pass
            _held[parent] = shared
        except OSError:  # The file system has no locks, or another user owns the folder.
            _held[parent] = Path(tempfile.mkdtemp(prefix="milesweep-files-"))
            atexit.register(shutil.rmtree, _held[parent], ignore_errors=True)
    return _held[parent]


def _store_in(parent: str) -> Path:
    return Path(parent, f"milesweep-files-{os.getuid()}-{socket.gethostname()}")


def _open(store: Path) -> int:
    """Opens the store so that it can be locked. Refuses a folder that is not this user's alone."""
    handle = os.open(store, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    status = os.fstat(handle)
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        os.close(handle)
        raise PermissionError(store)
    return handle


def _hold(store: Path) -> bool:
    """Takes a shared lock on the store. Returns False if the store was removed meanwhile."""
    with suppress(FileExistsError):
        store.mkdir(mode=0o700)
    try:
        handle = _open(store)
    except FileNotFoundError:
        return False
    is_first = False
    with suppress(BlockingIOError):
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_first = True
    fcntl.flock(handle, fcntl.LOCK_SH)
    if not store.exists() or not os.path.samestat(os.fstat(handle), store.stat()):
        os.close(handle)
        return False
    _locks.append(handle)
    if is_first:
        subprocess.run(
            [sys.executable, "-I", "-S", janitor.__file__, store],
            cwd="/",
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            check=False,
        )
    return True


@cache
def remove_at_exit() -> None:
    """Makes this process remove the store when it exits, unless another process still holds it.

    The janitor is not enough where SLURM jobs share a node. The janitor can be killed with the job
    that started it, while another job still uses the store.
    """
    atexit.register(_remove_if_unused)


def _remove_if_unused() -> None:
    with suppress(OSError):  # There is no store, or it is in use.
        while _locks:
            os.close(_locks.pop())
        store = _store_in(tempfile.gettempdir())
        handle = _open(store)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            janitor.remove(str(store), handle)
        finally:
            os.close(handle)


def path_of(file: File) -> Path:
    """A file's path in the store.

    Hard links share permissions, so an executable is stored apart from a plain file with equal
    content.
    """
    return folder() / (f"{file.digest}-x" if file.is_executable else file.digest)


def has(file: File) -> bool:
    try:
        return path_of(file).stat().st_mtime_ns == UNTOUCHED_NS
    except FileNotFoundError:
        return False


def holds(path: str) -> bool:
    """Whether a resolved path lies in the store. The unpacked copies of files lie there too."""
    return any(Path(path).is_relative_to(store.resolve()) for store in _held.values())


def new_draft() -> Path:
    """An unused path in the store, where a file can be written before it is passed to `add`."""
    return folder() / f"draft-{secrets.token_hex(8)}"


def add(file: File, draft: Path) -> None:
    """Moves a draft into the store as this file, or raises an error if its hash is wrong."""
    if digest_of(draft) != file.digest:
        draft.unlink()
        raise InputError(f"{file.origin} has changed since the experiment was read; run it again")
    draft.chmod(0o500 if file.is_executable else 0o400)
    os.utime(draft, ns=(UNTOUCHED_NS, UNTOUCHED_NS))
    draft.replace(path_of(file))


def keep(files: Iterable[File]) -> None:
    """Copies missing files into the store, so that later edits to the originals affect no run."""
    for file in files:
        if not has(file):
            try:
                shutil.copyfile(file.origin, draft := new_draft())
            except OSError as error:
                raise InputError(
                    f"{file.origin} cannot be copied to {folder()} ({error.strerror})"
                ) from None
            add(file, draft)


def new_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix="run-", dir=folder()))


def unpack(files: FileSet, root: Path) -> Path:
    """Lays the files out under `root`, and returns the copy of the experiment's folder."""
    keep(files.sent.values())
    # The parent folders keep their names, so that a path like `../study/data` still works.
    work = root.joinpath("files", *Path(files.folder).parts[1:][-1 - files.depth :])
    work.mkdir(parents=True)
    for name, file in files.sent.items():
        path = Path(os.path.normpath(work / name))
        path.parent.mkdir(parents=True, exist_ok=True)
        place(file, path)
    return work


def place(file: File, path: Path) -> None:
    """Copies or links a stored file to `path`, which must not exist yet."""
    if file.size > MOST_BYTES_COPIED:
        with suppress(OSError):  # a file system without links gets a copy
            path.hardlink_to(path_of(file))
            return
    shutil.copyfile(path_of(file), path)
    path.chmod(0o700 if file.is_executable else 0o600)


def check_untouched(files: FileSet, work: Path) -> None:
    """Raises an error if a run wrote to a large file that all runs share.

    Shared files are read-only, but the root user can still write to them.
    """
    for name, file in files.sent.items():
        if file.size > MOST_BYTES_COPIED:
            with suppress(FileNotFoundError):
                status = (work / name).stat()
                if status.st_nlink > 1 and status.st_mtime_ns != UNTOUCHED_NS:
                    raise InputError(
                        f"a run wrote to {name}, but all runs share a file of over "
                        f"{MOST_BYTES_COPIED >> 20} MiB; write to a copy of it"
                    )

"""Writes files so that each is either whole or absent, even after a power cut."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from runner.errors import SweepError

UNFINISHED = ".*.unfinished"
DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def saving(path: Path) -> Iterator[None]:
    """Turns an `OSError` from writing `path` into a `SweepError` that tells the user what to do."""
    try:
        yield
    except OSError as error:
        full = error.errno in DISK_IS_FULL
        cause = "the disk is full; free some space" if full else "check the path and its rights"
        raise SweepError(
            f"cannot write {path} ({error.strerror or error}): {cause}, then run the same command "
            "again. What was saved before is intact."
        ) from None


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Opens a temporary file, which replaces `path` only after being fully written to disk."""
    draft = path.with_name(UNFINISHED.replace("*", secrets.token_hex(8)))
    try:
        with saving(path):
            with draft.open("wb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(draft, path)
            _sync_folder(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


def _sync_folder(path: Path) -> None:
    folder = os.open(path, os.O_RDONLY)
    with suppress(OSError):  # Some network file systems cannot sync a folder.
        os.fsync(folder)
    os.close(folder)


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_file(path) as stream:
        stream.write(data)

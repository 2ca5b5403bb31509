"""Files that are either whole or absent, even across a power cut."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from runner.errors import SweepError

UNFINISHED = ".*.unfinished"


@contextmanager
def saving(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = "the disk is full; free some space" if full else "check the path and its rights"
        raise SweepError(
            f"cannot write {path} ({error.strerror or error}): {cause}, then run the same command "
            "again. What was saved before is intact."
        ) from None


@contextmanager
def draft(folder: Path) -> Iterator[BinaryIO]:
    """A hidden file, which is removed unless it is `publish`ed."""
    path = folder / UNFINISHED.replace("*", secrets.token_hex(8))
    try:
        with saving(folder), path.open("w+b") as stream:
            yield stream
    finally:
        with suppress(OSError):
            path.unlink()


def publish(stream: BinaryIO, path: Path) -> None:
    stream.flush()
    os.fsync(stream.fileno())
    os.replace(stream.name, path)
    folder = os.open(path.parent, os.O_RDONLY)
    with suppress(OSError):  # some network file systems cannot sync a folder
        os.fsync(folder)
    os.close(folder)


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    with draft(path.parent) as stream:
        yield stream
        publish(stream, path)


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_file(path) as stream:
        stream.write(data)

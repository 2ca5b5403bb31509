"""Reads the files of a folder or an archive, within the size limits. Nothing is written to disk."""

import gzip
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from solver.errors import InputError
from solver.formats.text import read_bytes, read_limited, refusal
from solver.model import limits

Wanted = Callable[[PurePosixPath], bool]
# A file's bytes, or the error from reading the file. The error is raised later, and only if the
# file is needed.
Content = bytes | InputError
Files = Iterator[tuple[PurePosixPath, Content]]

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers")
ZIP_START, _GZIP_START = b"PK", b"\x1f\x8b"

# The errors that reading a damaged archive can raise.
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    UnicodeError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


def is_archive(path: Path) -> bool:
    """Whether a file is a zip or tar archive, judging by its name or its first bytes."""
    if path.name.lower().endswith((".zip", ".tgz", ".tar.gz", ".tar")):
        return not path.is_dir()
    return not path.name.lower().endswith(WORKBOOKS) and _begins_with(path, ZIP_START, _GZIP_START)


def _begins_with(path: Path, *marks: bytes) -> bool:
    if path.is_file():
        with suppress(OSError), path.open("rb") as stream:
            return stream.read(4).startswith(marks)
    return False


def attempt(read: Callable[..., bytes], *arguments: Any) -> Content:
    """Calls `read`, and returns the bytes. An `InputError` is returned instead of raised."""
    try:
        return read(*arguments)
    except InputError as error:
        return error


def files_in(path: Path, wanted: Wanted) -> dict[PurePosixPath, Content]:
    """Reads the `wanted` files of a folder or an archive. The keys are paths inside `path`.

    Hidden files and `__MACOSX` are skipped.
    """

    def visible(member: PurePosixPath) -> bool:
        return not any(map(_is_clutter, member.parts)) and wanted(member)

    if path.is_dir():
        return dict(_folder_files(path, visible))
    files: dict[PurePosixPath, Content] = {}
    unpack = _zip_files if _begins_with(path, ZIP_START) else _tar_files
    try:
        for member, data in unpack(path, visible):
            if files.setdefault(member, data) != data:
                raise refusal(str(path), None, f"holds two different files {member}; keep one")
    except _DAMAGE as error:
        cause = f"the archive cannot be read ({error}); download or pack it again"
        raise refusal(str(path), None, cause) from None
    return files


def _is_clutter(name: str) -> bool:
    return (name.startswith(".") and name != "..") or name == "__MACOSX"


def _folder_files(path: Path, wanted: Wanted) -> Files:
    def refuse(error: OSError) -> None:
        raise refusal(error.filename, None, f"cannot be read ({error.strerror}); check its rights")

    seen = set()
    for folder, subfolders, names in os.walk(path, onerror=refuse, followlinks=True):
        real = os.path.realpath(folder)
        subfolders[:] = [] if real in seen else sorted(s for s in subfolders if not _is_clutter(s))
        seen.add(real)
        for name in names:
            member = PurePosixPath(Path(folder, name).relative_to(path))
            if wanted(member):
                yield member, attempt(read_bytes, path / member)


def _check_size(path: Path, members: int, unpacked: int) -> None:
    if members > limits.ARCHIVE_MEMBERS or unpacked > limits.ARCHIVE_BYTES:
        most = f"{limits.ARCHIVE_MEMBERS:,} files and {limits.ARCHIVE_BYTES >> 30} GiB unpacked"
        raise refusal(str(path), None, f"the archive is past the limit of {most}; split it")


def _zip_files(path: Path, wanted: Wanted) -> Files:
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        _check_size(path, len(entries), sum(entry.file_size for entry in entries))
        for entry in entries:
            member = PurePosixPath(entry.filename.replace("\\", "/"))
            if not entry.is_dir() and wanted(member):
                with archive.open(entry) as stream:
                    yield member, attempt(read_limited, stream, f"{path}/{member}")
            else:
                # If an entry's name is damaged, a project could be skipped unnoticed. A zip file
                # stores each name twice, and `open` raises an error if the two copies differ.
                with suppress(RuntimeError):  # The entry is encrypted, or packed in an unknown way.
                    archive.open(entry).close()


def _tar_files(path: Path, wanted: Wanted) -> Files:
    unpacked = 0
    with tarfile.open(path) as archive:
        for count, entry in enumerate(archive, start=1):
            unpacked += entry.size
            _check_size(path, count, unpacked)
            member = PurePosixPath(entry.name)
            if not entry.isdir() and wanted(member):
                if not entry.isfile():
                    cause = "is a link; pack the file itself (tar --dereference --hard-dereference)"
                    yield member, refusal(f"{path}/{member}", None, cause)
                    continue
                stream = archive.extractfile(entry)
                assert stream is not None
                yield member, attempt(read_limited, stream, f"{path}/{member}")
        # tarfile can mistake damaged data for the end of the archive. gzip verifies its checksum
        # only at the real end of the file, so this loop reads the rest to detect damage.
        while isinstance(archive.fileobj, gzip.GzipFile) and archive.fileobj.read(2**20):
            unpacked += 2**20
            _check_size(path, 0, unpacked)

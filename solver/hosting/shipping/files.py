"""Lists the files that a user's algorithm needs, and hashes their content."""

import glob
import hashlib
import os
import stat
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

from solver.errors import InputError
from solver.support.file_sets import File, FileSet

MOST_BYTES = 256 * 2**20
# A smaller file is hashed afresh every time, because a cached hash could miss an edit that leaves
# the file's size and timestamp unchanged.
_WORTH_REMEMBERING = 2**20
# Tools keep changing these folders, so hashing them would keep changing `run_id`.
_NOT_INPUT = ("__pycache__", ".git", ".ipynb_checkpoints")
_RESULTS_MARKER = "milesweep.json"


def listed_in(value: object, folder: Path) -> list[str]:
    """Expands the key `files` into paths. Each entry is a file, a folder or a pattern."""
    entries = [value] if isinstance(value, str | os.PathLike) else value
    if not isinstance(entries, list | tuple) or not all(
        isinstance(entry, str | os.PathLike) and os.fspath(entry) for entry in entries
    ):
        raise InputError(f'files = {value!r}: give a list of paths, such as ["data/", "*.class"]')
    all_paths = []
    for entry in entries:
        name = os.path.expanduser(entry)
        is_plain = os.path.exists(folder / name)
        matches = [name] if is_plain else sorted(glob.glob(name, root_dir=folder, recursive=True))
        paths = [path for match in matches for path in files_under(match, folder)]
        if not paths:
            raise InputError(
                f"files: {os.fspath(entry)!r} matches no file; paths start at {folder.absolute()}"
            )
        all_paths += paths
    return all_paths


def files_under(name: str, folder: Path) -> Iterator[str]:
    """Yields the named file, or all files in the named folder. Skips caches and results folders."""
    steps = [Path(name), *Path(name).parents]
    if any(_is_passed_over(folder / step) for step in steps if step.name not in ("", "..")):
        return
    if os.path.isfile(folder / name):
        yield name
    seen = set()
    for here, subfolders, names in os.walk(folder / name, followlinks=True):
        if (real := os.path.realpath(here)) in seen:
            subfolders.clear()
            continue
        seen.add(real)
        subfolders[:] = sorted(s for s in subfolders if not _is_passed_over(Path(here, s)))
        inside = os.path.relpath(here, folder / name)
        for file in sorted(names):
            if os.path.isfile(os.path.join(here, file)):
                yield os.path.join(name, inside, file)


def _is_passed_over(path: Path) -> bool:
    return path.name in _NOT_INPUT or os.path.exists(path / _RESULTS_MARKER)


def hashed(names: Iterable[str], folder: Path) -> FileSet:
    """Hashes the files. A file named by a full path outside `folder` is marked as unsent."""
    root = os.path.abspath(folder)
    sent: dict[str, File] = {}
    unsent: dict[str, File] = {}
    total = 0
    for name in names:
        path = os.path.normpath(os.path.join(root, name))
        if os.path.isabs(name) and not Path(path).is_relative_to(root):
            unsent[path] = _described(path)
        elif (relative := os.path.relpath(path, root)) not in sent:
            sent[relative] = _described(path)
            total += sent[relative].size
            if total > MOST_BYTES:
                raise InputError(
                    f"the files to send pass {MOST_BYTES >> 20} MiB with {name}; keep it on every "
                    "node, outside the experiment's folder, and list it by its full path"
                )
    return FileSet(root, sent, tuple(unsent.values()))


def _described(path: str) -> File:
    try:
        status = os.stat(path)
        if status.st_size < _WORTH_REMEMBERING:
            digest = digest_of(path)
        else:
            digest = _remembered_digest(path, status.st_ino, status.st_size, status.st_ctime_ns)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check its rights") from None
    return File(path, digest, status.st_size, bool(status.st_mode & stat.S_IXUSR))


def digest_of(path: str | Path) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@lru_cache(maxsize=1024)
def _remembered_digest(path: str, *_state: int) -> str:
    """Caches a large file's hash, so that a grid does not read the file for each configuration."""
    return digest_of(path)

"""The files that a command names. They travel with it, and are part of its identity."""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from solver.errors import InputError

_MOST_BYTES = 256 * 2**20
_SYSTEM = (
    "/usr",
    "/bin",
    "/lib",
    "/opt",
    "/etc",
    "/dev",
    "/proc",
    "/sys",
    sys.prefix,
    sys.base_prefix,
)


@dataclass(frozen=True)
class Belongings:
    files: dict[str, tuple[bytes, bool]]  # the content and whether it is executable, by path
    renamed: dict[str, str]  # words that must be said another way in the run's own folder
    installed: tuple[str, ...]  # the program, if every node must have it already
    digest: str

    def unpack(self, root: Path) -> Path:
        """Returns the folder that stands for the experiment's, deep enough for every `..`."""
        depth = max((PurePosixPath(name).parts.count("..") for name in self.files), default=0)
        folder = root.joinpath(*["work"] * (1 + depth))
        folder.mkdir(parents=True)
        for name, (content, executable) in self.files.items():
            path = Path(os.path.normpath(folder / name))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(0o700 if executable else 0o600)
        return folder

    def adapted(self, words: Sequence[str]) -> list[str]:
        return [self.renamed.get(word, word) for word in words]


def gather(words: Sequence[str], folder: Path) -> Belongings:
    """A full path elsewhere is tracked and not sent. The system's files are neither."""
    folder, program = folder.absolute(), words[0]
    files, renamed, digest = {}, {}, hashlib.blake2b(digest_size=16)
    installed = "/" not in program and shutil.which(program) is not None
    for word in words[installed:]:
        name = word if os.path.exists(folder / word) else word.rpartition("=")[2]
        path = Path(os.path.normpath(folder / name))
        is_sent = not os.path.isabs(name) or path.is_relative_to(folder)
        is_system = os.path.isabs(name) and any(map(path.is_relative_to, _SYSTEM))
        if path.is_relative_to(sys.prefix) and not folder.is_relative_to(sys.prefix):
            continue  # a virtual environment's Python works only where it is
        if not name or (is_system and not is_sent) or folder.is_relative_to(path):
            continue
        for file in _files_in(path, whole_folders=is_sent):
            relative, content = os.path.relpath(file, folder), _read(file)
            digest.update(repr((relative if is_sent else "", len(content))).encode() + content)
            if is_sent:
                files[relative] = content, os.access(file, os.X_OK)
                renamed[word] = (
                    word.removesuffix(name) + f"./{os.path.relpath(path, folder)}"
                    if os.path.isabs(name) or word == program
                    else word
                )
            if sum(len(content) for content, _ in files.values()) > _MOST_BYTES:
                raise InputError(
                    f"the command's files pass {_MOST_BYTES >> 20} MiB with {name}; "
                    "keep it on every node, and name it by its full path"
                )
    if not installed:
        _check_program(folder / program, program)
    where = () if program in renamed else (program if installed else str(folder / program),)
    renamed.setdefault(program, where[0] if where else program)
    return Belongings(files, renamed, where, digest.hexdigest())


def _files_in(path: Path, whole_folders: bool) -> Iterator[Path]:
    if os.path.isfile(path):
        yield path
    elif whole_folders and os.path.isdir(path):
        yield from (
            f for f in sorted(path.rglob("*")) if f.is_file() and "__pycache__" not in f.parts
        )


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check its rights") from None


def _check_program(path: Path, program: str) -> None:
    if not os.path.isfile(path):
        where = "at" if "/" in program else "on the PATH or at"
        raise InputError(
            f"the program {program!r} was not found {where} {path}; build or install it"
        )
    if not os.access(path, os.X_OK):
        raise InputError(
            f"{path} is not executable; run  chmod +x  on it, or name its interpreter first"
        )

"""Finds the files that a command needs, so that they can be hashed and sent to the workers.

A command needs the files listed in `files`, and the files that it names by a relative path. A file
named by a full path might be the program's log, so that file is needed only if it is code or is
listed.
"""

import os
import shutil
import stat
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from solver.errors import InputError, warn
from solver.hosting.shipping import files
from solver.support.file_sets import FileSet

_SYSTEM = ("/usr", "/bin", "/lib", "/opt", "/etc", "/dev", "/proc", "/sys", sys.base_prefix)
_SCRIPTS = (".jar", ".jl", ".js", ".lua", ".m", ".pl", ".py", ".r", ".rb", ".sh")


@dataclass(frozen=True)
class NamedFiles:
    """The files that a command names, and the new paths of those files in a run's folder."""

    files: FileSet
    renamed: dict[str, str]
    installed: tuple[str, ...]  # the program, if it must be on every node because it is not sent
    untracked: tuple[str, ...]  # existing files that the command names by their full paths

    def adapted(self, words: Sequence[str]) -> list[str]:
        return [self.renamed.get(word, word) for word in words]

    def warn_of_untracked(self) -> None:
        for name in self.untracked:
            warn(
                f"a command names {name} by its full path, so it is neither sent nor tracked; "
                "if the program reads it, list it in the configuration's `files`"
            )


def find_files(words: Sequence[str], listed: object, folder: Path) -> NamedFiles:
    """Finds a command's files, relative to `folder`. `listed` is the value of the key `files`."""
    folder, program = Path(os.path.abspath(folder)), words[0]
    is_on_the_path = "/" not in program and shutil.which(program) is not None
    if not is_on_the_path:
        _check_program(folder / program, program)
    paths = {}
    for word in words[1:] if is_on_the_path else words:
        name = word if os.path.exists(folder / word) else word.rpartition("=")[2]
        if name and os.path.exists(folder / name) and _is_the_users(name, folder):
            paths[word] = name

    names = files.listed_in(listed, folder)
    for name in paths.values():
        if not os.path.isabs(name) or _is_code(Path(name)):
            names += files.files_under(name, folder)
    needed = files.hashed(names, folder)

    renamed, untracked = {}, []
    for word, name in paths.items():
        relative = os.path.relpath(folder / name, folder)
        is_sent = any(Path(sent).is_relative_to(relative) for sent in needed.sent)
        if is_sent and (os.path.isabs(name) or word == program):
            renamed[word] = f"{word.removesuffix(name)}./{relative}"
        elif (
            os.path.isfile(folder / name) and os.path.realpath(folder / name) not in needed.origins
        ):
            untracked.append(name)
    if program in renamed:
        return NamedFiles(needed, renamed, (), tuple(untracked))
    place = program if is_on_the_path else str(folder / program)
    return NamedFiles(needed, renamed | {program: place}, (place,), tuple(untracked))


def _is_the_users(name: str, folder: Path) -> bool:
    """Whether a path belongs to the user's experiment, and not to the system or to Python."""
    path = Path(os.path.normpath(folder / name))
    if folder.is_relative_to(path):
        return False  # such as the "." of `java -cp .`
    if path.is_relative_to(sys.prefix) and not folder.is_relative_to(sys.prefix):
        return False  # a virtual environment's Python does not work when copied elsewhere
    is_beside = not os.path.isabs(name) or path.is_relative_to(folder)
    return is_beside or not any(map(path.is_relative_to, _SYSTEM))


def _is_code(path: Path) -> bool:
    return path.is_file() and (path.suffix.lower() in _SCRIPTS or _is_executable(path))


def _is_executable(path: Path) -> bool:
    """Whether a file has execute permission.

    `os.access` would also refuse a file on a `noexec` mount, although only a copy of the file runs.
    """
    return bool(path.stat().st_mode & stat.S_IXUSR)


def _check_program(path: Path, program: str) -> None:
    if not os.path.isfile(path):
        where = "at" if "/" in program else "on the PATH or at"
        raise InputError(
            f"the program {program!r} was not found {where} {path}; build or install it"
        )
    if not _is_executable(path):
        raise InputError(
            f"{path} is not executable; run  chmod +x  on it, or name its interpreter first"
        )

"""Notices the files that a function opens, the libraries that it loads and the programs it starts.

Python's audit hook would report all of these events. But an audit hook cannot be removed, and it
greatly slows `id` and therefore `copy.deepcopy`. Instead, within a `Watch`, the few functions that
use files are replaced by *stand-ins*, which note each call. Stand-ins also notice a random
generator that is made without a seed. Files opened by compiled libraries, other threads or other
programs are not noticed.
"""

import builtins
import functools
import importlib.util
import inspect
import os
import pkgutil
import random
import re
import shlex
import shutil
import sys
import sysconfig
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from stat import S_ISREG
from typing import Any

_OURS = [Path(__file__).resolve().parents[3] / name for name in ("solver", "runner")]
_PYTHONS = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]
_SYSTEM = (
    *("/bin", "/dev", "/etc", "/lib", "/lib64", "/proc", "/run", "/sbin", "/sys"),
    *("/usr/bin", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/usr/sbin", "/usr/share"),
)
# Libraries keep their caches and settings in folders with these names.
_OF_LIBRARIES = {"__pycache__", ".cache", ".config", ".matplotlib", "Caches"}
# Stack frames from these files are skipped when `_note_seed` looks for the code that made a
# generator.
_PASSING_ON = {__file__, functools.__file__, random.__file__}
# The folder of our own compiled kernels, which users can put anywhere.
_KERNEL_CACHE = re.compile(r"kernels-[0-9a-f]{16}")


def is_installed(path: Path) -> bool:
    """Whether a file is part of Python, of an installed package or of Milesweep."""
    path = path.resolve()
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or any(map(path.is_relative_to, [*_PYTHONS, *_OURS]))


@lru_cache(maxsize=4096)
def _is_users(name: str) -> bool:
    path = Path(name)
    if any(map(_KERNEL_CACHE.fullmatch, path.parts)):
        return False
    is_cache = path.suffix in (".nbc", ".nbi") or not _OF_LIBRARIES.isdisjoint(path.parts)
    return not is_cache and not is_installed(path) and not any(map(path.is_relative_to, _SYSTEM))


@dataclass
class Opened:
    """The full paths of the files that were used within a `Watch` block."""

    # How each path was used: "reads", "loads", "starts" or "starts a program with".
    used: dict[str, str] = field(default_factory=dict)
    written: set[str] = field(default_factory=set)
    written_by_relative_path: set[str] = field(default_factory=set)
    # The paths that were given to a program or to SQLite. Each path maps to the file's `_version`
    # at that moment, and to whether the path was relative.
    given_away: dict[str, tuple[object, bool]] = field(default_factory=dict)
    unseeded_generators: set[int] = field(default_factory=set)  # by their `id`

    def __bool__(self) -> bool:
        return bool(self.used or self.written)

    def inputs(self) -> dict[str, str]:
        """The user's files that were used, except those that the code wrote itself."""
        names = sorted(filter(_is_users, self.used.keys() - self.written))
        return {os.path.realpath(name): self.used[name] for name in names if os.path.isfile(name)}


_current: ContextVar[Opened | None] = ContextVar("opened", default=None)
_watches, _counting = 0, threading.Lock()
_are_kept = False  # whether the stand-ins stay in place for good


class Watch:
    """Notes in `opened` every file that this thread uses within the `with` block."""

    def __init__(self, opened: Opened) -> None:
        self._opened = opened

    def __enter__(self) -> None:
        _count_watches(1)
        self._token = _current.set(self._opened)

    def __exit__(self, *_: object) -> None:
        _current.reset(self._token)
        _count_watches(-1)
        for name, (version, is_relative) in self._opened.given_away.items():
            if _version(name) != version:
                self._opened.written.add(name)
                if is_relative:
                    self._opened.written_by_relative_path.add(name)


def _version(name: str) -> tuple[int, ...] | None:
    """A value that changes when a file is written, or None if the name is not that of a file."""
    try:
        status = os.stat(name)
    except (OSError, ValueError):
        return None
    return (status.st_ino, status.st_size, status.st_mtime_ns) if S_ISREG(status.st_mode) else None


def keep_stand_ins() -> None:
    """Installs the stand-ins permanently, so that a worker need not install them for each run."""
    global _are_kept
    _count_watches(1)
    _are_kept = True


def _count_watches(change: int) -> None:
    """Installs the stand-ins for the first watch, and removes them after the last, unless kept."""
    global _watches
    if _are_kept:
        return
    with _counting:
        _watches += change
        if _watches in (0, change):
            for owner, name, original, stand_in in _stand_ins():
                old, new = (original, stand_in) if _watches else (stand_in, original)
                if getattr(owner, name) is old:  # another library's replacement is left alone
                    setattr(owner, name, new)


def _note_file(opened: Opened, file: Any, is_written: bool) -> None:
    given = os.fsdecode(file)
    name = os.path.abspath(given)
    if is_written:
        opened.written.add(name)
        if not os.path.isabs(given):
            opened.written_by_relative_path.add(name)
    elif name.endswith(".pyc"):  # an import reads this in place of the source
        opened.used.setdefault(importlib.util.source_from_cache(name), "reads")
    else:
        opened.used.setdefault(name, "reads")


def _note_open(opened: Opened, file: Any, mode: str = "r", *_: Any, **__: Any) -> None:
    _note_file(opened, file, "r" not in mode)
    if "r" in mode and "+" in mode and not os.path.isabs(file):
        opened.written_by_relative_path.add(os.path.abspath(os.fsdecode(file)))


def _note_os_open(opened: Opened, path: Any, flags: int, *_: Any, dir_fd: Any = None) -> None:
    if dir_fd is None:
        _note_file(opened, path, bool(flags & (os.O_WRONLY | os.O_CREAT)))


def _note_library(opened: Opened, name: Any, *_: Any) -> None:
    if os.sep in os.fsdecode(name):  # a bare name refers to an installed library
        opened.used[os.path.abspath(os.fsdecode(name))] = "loads"


def _note_command(opened: Opened, args: Any, *_: Any, **options: Any) -> None:
    """Notes the files named in a command, except this Python and programs on the `PATH`."""
    words = [args] if isinstance(args, str | bytes | os.PathLike) else args
    if not isinstance(words, list | tuple):  # reading an iterator would use it up
        return
    program, *arguments = map(os.fsdecode, words)
    if options.get("shell"):
        program, *arguments = shlex.split(program)
    folder = os.path.abspath(os.fsdecode(options.get("cwd") or "."))
    if os.sep in program and program not in (sys.executable, shutil.which(Path(program).name)):
        opened.used[os.path.normpath(os.path.join(folder, program))] = "starts"
    for argument in arguments:
        _note_given(opened, argument, folder, "starts a program with")


def _note_given(opened: Opened, path: str, folder: str, use: str) -> None:
    """Notes a path passed to code that we cannot watch, such as another program.

    That code might read the file or write it.
    """
    name = os.path.normpath(os.path.join(folder, path))
    version = _version(name)
    opened.given_away.setdefault(name, (version, not os.path.isabs(path)))
    if version:
        opened.used.setdefault(name, use)
    elif os.path.isdir(os.path.dirname(name)):
        opened.written.add(name)


def _note_shell_command(opened: Opened, command: Any) -> None:
    _note_command(opened, command, shell=True)


def _note_process(opened: Opened, _process: object, *arguments: Any, **options: Any) -> None:
    _note_command(opened, *arguments, **options)


def _note_database(opened: Opened, database: Any, *_: Any, **__: Any) -> None:
    _note_given(opened, os.fsdecode(database), os.getcwd(), "reads")


def _note_new_generator(opened: Opened, seed: object = None) -> None:
    _note_seed(opened, None, seed)


def _note_seed(opened: Opened, generator: object, a: object = None, *_: Any, **__: Any) -> None:
    """Notes a call of `Random.seed(a)` or `Random.setstate(a)`.

    A generator counts as unseeded if `a` is None, until a later call gives it a seed.
    """
    if a is None:
        # Only the user's own code counts. Libraries make unseeded generators for other purposes,
        # such as naming a temporary file.
        frames = traceback.walk_stack(inspect.currentframe())
        files = (frame.f_code.co_filename for frame, _ in frames)
        if _is_users(next(name for name in files if name not in _PASSING_ON)):
            opened.unseeded_generators.add(id(generator))
    elif generator is not None:
        opened.unseeded_generators.discard(id(generator))


# Maps each `_note_*` function to the functions that it watches, which use a file or make a random
# generator. Some modules keep their own reference to `open`, which must be replaced too.
_WAYS: dict[Callable[..., None], tuple[str, ...]] = {
    _note_open: (
        *("builtins:open", "io:open", "_io:open", "bz2:_builtin_open", "tarfile:bltn_open"),
        "numpy.lib._datasource:open",
    ),
    _note_os_open: ("os:open",),
    _note_library: ("ctypes:_dlopen",),
    _note_shell_command: ("os:system", "posix:system"),
    _note_process: ("subprocess:Popen.__init__",),
    _note_database: ("sqlite3:connect",),
    _note_new_generator: ("numpy.random:default_rng",),
    _note_seed: ("random:Random.seed", "random:Random.setstate"),
}


class _StandIn:
    """Notes a call, and passes the call on to the original function.

    Like a built-in function, a stand-in is not bound to `self` when it is a class's attribute.
    """

    def __init__(self, original: Callable[..., Any], note: Callable[..., None]) -> None:
        functools.update_wrapper(self, original)
        self._original, self._note = original, note

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        if (opened := _current.get()) is not None:
            with suppress(OSError, TypeError, ValueError):  # the original reports bad arguments
                self._note(opened, *arguments, **options)
        return self._original(*arguments, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return pkgutil.resolve_name, (f"{self.__module__}:{self._original.__qualname__}",)


@cache
def _stand_ins() -> list[tuple[object, str, object, object]]:
    """For each entry of `_WAYS`: its module or class, its name, the original and the stand-in."""
    stand_ins: list[tuple[object, str, object, object]] = []
    for note, ways in _WAYS.items():
        for way in ways:
            with suppress(ImportError, AttributeError):  # some ways are private or optional
                place, name = re.split(r"[:.](?=\w+$)", way)
                original = getattr(owner := pkgutil.resolve_name(place), name)
                stand_in: object = _StandIn(original, note)
                if isinstance(owner, type):
                    stand_in = functools.partialmethod(stand_in).__get__(None, owner)
                stand_ins.append((owner, name, original, stand_in))
    return stand_ins


def watched_open() -> Any:
    """The stand-in for `open`, for a module that has built-ins of its own."""
    return next(stand_in for owner, _, _, stand_in in _stand_ins() if owner is builtins)

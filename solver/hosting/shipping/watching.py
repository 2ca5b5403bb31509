"""Notices which of the user's own files a function reads, through Python's audit hook.

What compiled libraries, other threads and other programs open is not seen.
"""

import importlib.util
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

_OURS = [Path(__file__).resolve().parents[3] / name for name in ("solver", "runner")]
_PYTHONS = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]
_SYSTEM = ("/bin", "/dev", "/etc", "/lib", "/proc", "/run", "/sys", "/usr/bin", "/usr/share")
# Libraries keep their caches and settings in folders with these names.
_OF_LIBRARIES = {"__pycache__", ".cache", ".config", ".matplotlib", "Caches"}


def is_installed(path: Path) -> bool:
    """Whether a file is part of Python, of an installed package or of Milesweep."""
    path = path.resolve()
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return in_packages or any(map(path.is_relative_to, [*_PYTHONS, *_OURS]))


@lru_cache(maxsize=4096)
def _is_users(name: str) -> bool:
    path = Path(name)
    is_cache = path.suffix in (".nbc", ".nbi") or not _OF_LIBRARIES.isdisjoint(path.parts)
    return not is_cache and not is_installed(path) and not any(map(path.is_relative_to, _SYSTEM))


@dataclass
class Opened:
    """The full paths that were opened while a watch was on."""

    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)

    def inputs(self) -> list[str]:
        """The user's files that were read. One that the code wrote itself is no input."""
        found = filter(_is_users, self.read - self.written)
        return sorted(os.path.realpath(name) for name in found if os.path.isfile(name))


_current: ContextVar[Opened | None] = ContextVar("opened", default=None)


@contextmanager
def watch(opened: Opened) -> Iterator[None]:
    """Notes in `opened` every file that this thread opens inside the block."""
    _install_hook()
    token = _current.set(opened)
    try:
        yield
    finally:
        _current.reset(token)


@cache
def _install_hook() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (opened := _current.get()) is None or isinstance(arguments[0], int):
        return
    with suppress(OSError, TypeError, ValueError):  # whatever is wrong is for `open` to report
        name = os.path.abspath(os.fsdecode(arguments[0]))
        if arguments[2] & (os.O_WRONLY | os.O_CREAT):
            opened.written.add(name)
        elif name.endswith(".pyc"):  # an import reads this in place of the source
            opened.read.add(importlib.util.source_from_cache(name))
        else:
            opened.read.add(name)

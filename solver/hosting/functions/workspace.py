"""The state of the process in which a sweep runs a user's function.

A worker runs many algorithms in turn, and with `--workers 0` it is the caller's own process. So
each gets its working folder, its additions to `sys.path` and its own modules only while it runs.
"""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from solver.errors import warn
from solver.hosting.functions import generators
from solver.hosting.shipping import importing, source, store
from solver.hosting.shipping.importing import Unpacked
from solver.hosting.shipping.source import Code
from solver.hosting.shipping.watching import Opened, watch
from solver.support.file_sets import FileSet

if TYPE_CHECKING:
    from solver.hosting.shipping.pickling import Pickled

_MOST_KEPT = 64
_MOST_NAMED = 5


class Workspace:
    """One function, loaded, with its files unpacked."""

    def __init__(self, code: "Code | Pickled", files: FileSet) -> None:
        self._code, self._files, self._opened = code, files, Opened()
        self._modules: dict[str, ModuleType] = {}
        self._hidden: dict[str, ModuleType] = {}  # the process's own modules of the same names
        self._path: list[str] = []
        self._folder = store.unpack(files, store.new_folder()) if files.sent else None
        unpacked = None
        if self._folder:
            up = [".."] * files.depth
            original, copy = (os.path.normpath(Path(f, *up)) for f in (files.folder, self._folder))
            unpacked = Unpacked(files.digest, Path(original), Path(copy))
        self.function = self._load(unpacked)
        self.parameters = inspect.signature(self.function).parameters

    def _load(self, unpacked: Unpacked | None) -> Callable[..., Any]:
        with self.entered(), generators.seeded(0):
            if not isinstance(self._code, Code):
                return self._code.load(unpacked, self._install)
            before = set(sys.path)
            function = importing.function_of(self._code, unpacked)
            self._path = [entry for entry in sys.path if entry not in before]
            return function

    def _install(self, name: str, module: ModuleType) -> None:
        """Makes a module the one that the function imports by this name."""
        if name in sys.modules:
            self._hidden.setdefault(name, sys.modules[name])
        sys.modules[name] = self._modules[name] = module

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Puts the function's state in place of the process's, and swaps them back afterwards."""
        for name, module in list(self._modules.items()):
            self._install(name, module)
        path, count = list(sys.path), len(sys.modules)
        sys.path[:0] = self._path
        try:
            with chdir(self._folder) if self._folder else nullcontext():
                yield
        finally:
            sys.path[:] = path
            if len(sys.modules) > count:
                self._adopt(list(sys.modules)[count:])
            for name in self._modules.keys() - self._hidden.keys():
                sys.modules.pop(name, None)
            sys.modules.update(self._hidden)
            self._hidden.clear()

    def _adopt(self, names: list[str]) -> None:
        """Takes in the user's modules that were just imported, as another may have its own."""
        for name in names:
            spec = getattr(sys.modules[name], "__spec__", None)
            if spec and not name.startswith(importing.PREFIX) and source.is_users(spec):
                self._modules[name] = sys.modules[name]

    @contextmanager
    def running(self) -> Iterator[None]:
        """`entered` for a run. It also warns of untracked files that the run reads."""
        try:
            with self.entered(), watch(self._opened):
                yield
        except (FileNotFoundError, ModuleNotFoundError) as error:
            error.add_note("A file that the function needs must be listed in its `files`.")
            raise
        if self._folder:
            store.check_untouched(self._files, self._folder)
        if self._opened.read:
            warn_of_untracked(self._opened, self._code, self._files)


_loaded: dict[tuple[str, ...], Workspace] = {}


def workspace_for(code: "Code | Pickled", files: FileSet) -> Workspace:
    """The function's workspace. A grid's configurations share one, and so compile only once."""
    places = [module.filename for module in code.modules.values()] if isinstance(code, Code) else []
    key = code.digest, files.digest, files.folder, *places
    if key not in _loaded:
        if len(_loaded) >= _MOST_KEPT:
            del _loaded[next(iter(_loaded))]
        _loaded[key] = Workspace(code, files)
    return _loaded[key]


def warn_of_untracked(opened: Opened, code: "Code | Pickled", files: FileSet) -> None:
    """Warns of the user's files that a function has read, and that are no part of `run_id`."""
    inputs = [name for name in opened.inputs() if not store.holds(name)]
    if not inputs:
        return
    own = [m.filename for m in code.modules.values()] if isinstance(code, Code) else code.sources
    tracked = files.origins | set(map(os.path.realpath, own))
    folder = os.path.realpath(files.folder)
    untracked = [name for name in inputs if name not in tracked]
    for name in untracked[:_MOST_NAMED]:
        shown = os.path.relpath(name, folder) if Path(name).is_relative_to(folder) else name
        warn(
            f"a function of yours reads {shown}, which is not tracked, so an edit to it would "
            "compute nothing again; list it in the configuration's `files`"
        )
    if len(untracked) > _MOST_NAMED:
        warn("it reads further files that are not tracked; `files` takes folders and patterns too")

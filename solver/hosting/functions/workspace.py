"""The state of the process in which a sweep runs a user's function.

A worker runs many algorithms in turn, and with `--workers 0` the worker is the caller's own
process. So a function's working folder, `sys.path` entries and modules are put in place only while
that function runs.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from solver.errors import OverMemory, warn
from solver.hosting.functions import children, generators, pools, state, untracked
from solver.hosting.shipping import annotations, importing, source
from solver.hosting.shipping.importing import Unpacked
from solver.hosting.shipping.run_folder import RunFolder
from solver.hosting.shipping.source import Code
from solver.hosting.shipping.watching import Opened, Watch
from solver.model.schedule import Result
from solver.support.file_sets import FileSet

if TYPE_CHECKING:
    from solver.hosting.shipping.pickling import Pickled

_MOST_KEPT = 64
_MOST_WARNINGS = 8


class Workspace:
    """One function, loaded, with its files unpacked."""

    def __init__(self, code: "Code | Pickled", files: FileSet) -> None:
        self._code, self._files = code, files
        # A child process that the function starts would import `__main__` again. An empty
        # `__main__` keeps the caller's script from running in that child.
        self._modules = {"__main__": ModuleType("__main__")}
        # The original entries of `sys.modules`, wherever the function's modules replaced them.
        self._hidden: dict[str, ModuleType] = {}
        self._path: list[str] = []
        # Each run also reports the warnings of earlier runs. A function might read a file once and
        # cache it, and then only its first run would trigger the warning.
        self._warnings: list[str] = []
        self._shared_file = ""  # the first file that a run wrote in the launch folder
        self._folder = RunFolder(files) if files.sent else None
        unpacked = None
        if self._folder:
            up, places = [".."] * files.depth, (files.folder, self._folder.work)
            original, copy = (os.path.normpath(Path(place, *up)) for place in places)
            unpacked = Unpacked(files.digest, Path(original), Path(copy))
        gathered = code if isinstance(code, Code) else code.code
        self.top_package = gathered and importing.top_package(gathered, unpacked)
        self.function = self._load(unpacked)
        self.parameters = annotations.signature_of(self.function).parameters
        self._modules["__main__"].__spec__ = ModuleSpec(pools.write_loader(code, unpacked), None)
        self._path.append(pools.folder())
        modules = importing.modules_under(self.top_package) if self.top_package else {}
        self._generators = generators.Kept(modules.values())
        self._first_state = state.Snapshot(self.function)
        if self._folder and unpacked:
            for module in gathered.modules.values() if gathered else ():
                # This makes the module's folder now, in case a run imports the module later.
                unpacked.moved(module.filename)
            self._folder.settle()

    def _load(self, unpacked: Unpacked | None) -> Callable[..., Any]:
        with self.entered(), generators.seeded(0), children.of_user():
            if not isinstance(self._code, Code):
                # Unpickling under a `Watch` makes the function's references to `open` point to the
                # stand-in, which notes each opened file.
                with Watch(Opened()):
                    return self._code.load(unpacked, self._install)
            before = set(sys.path)
            function = importing.function_of(self._code, unpacked)
            self._path = [entry for entry in sys.path if entry not in before]
            return function

    def _install(self, name: str, module: ModuleType) -> None:
        """Puts `module` in `sys.modules` under this name, and remembers any module it replaces."""
        if name in sys.modules:
            self._hidden.setdefault(name, sys.modules[name])
        sys.modules[name] = self._modules[name] = module

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Puts the function's folder, modules and `sys.path` entries in place for the block."""
        before = self._enter()
        try:
            yield
        finally:
            self._leave(*before)

    def _enter(self) -> tuple[list[str], str, int]:
        """Does the first half of `entered`, and returns the arguments for `_leave`."""
        try:
            launch_folder = os.getcwd()
        except FileNotFoundError:  # a cluster can outlive the folder that it was started in
            launch_folder = os.sep
        path = list(sys.path)
        if self._folder:
            os.chdir(self._folder.work)
        for name, module in self._modules.items():
            self._install(name, module)
        sys.path[:0] = self._path
        return path, launch_folder, len(sys.modules)

    def _leave(self, path: list[str], launch_folder: str, module_count: int) -> None:
        sys.path[:] = path
        if len(sys.modules) > module_count:
            self._adopt(list(sys.modules)[module_count:])
        for name in self._modules:
            if name in self._hidden:
                sys.modules[name] = self._hidden.pop(name)
            else:
                sys.modules.pop(name, None)
        os.chdir(launch_folder)  # Even a function without files might have called `os.chdir`.

    def _adopt(self, names: list[str]) -> None:
        """Claims the user's newly imported modules, so that only this function sees them.

        Another function may have different modules of the same names.
        """
        for name in names:
            spec = getattr(sys.modules[name], "__spec__", None)
            # `multiprocessing` made `__mp_main__` an alias of our empty `__main__`. Point the alias
            # at the real `__main__`.
            if name == "__mp_main__":
                sys.modules[name] = self._hidden.get("__main__", sys.modules[name])
            elif spec and not name.startswith(importing.PREFIX) and source.is_users(spec):
                self._modules[name] = sys.modules[name]

    def run(self, search: Callable[[], Result]) -> Result:
        """Calls `search` in this workspace, after undoing what earlier runs changed in it.

        Afterwards, warns of any input of the run that `run_id` does not cover.
        """
        opened = Opened()
        self._first_state.restore()
        if self._folder:
            self._folder.restore()
        before = self._enter()
        try:
            try:
                with Watch(opened):
                    result = search()
            finally:
                self._leave(*before)
        except (FileNotFoundError, ModuleNotFoundError) as error:
            error.add_note("A file that the function needs must be listed in its `files`.")
            raise
        except OverMemory:
            _discard(self)
            raise
        finally:
            if not children.come_to_rest():
                warn(untracked.BUSY_PROCESS)
                _discard(self)
            self._warn(opened)
        if self._folder:
            self._folder.check_untouched()
        return result

    def _warn(self, opened: Opened) -> None:
        messages = list(map(untracked.shared_generator, self._generators.drawn_from()))
        if opened.unseeded_generators:
            messages.append(untracked.UNSEEDED_GENERATOR)
        if opened:
            messages += untracked.inputs(opened, self._code, self._files)
        if opened.written_by_relative_path and not self._folder:
            here = os.getcwd()
            shared = [n for n in opened.written_by_relative_path if Path(n).is_relative_to(here)]
            self._shared_file = self._shared_file or min(shared, default="")
        if self._shared_file:  # Name only one file, because each run might write a new one.
            name = os.path.relpath(self._shared_file)
            messages.append(untracked.shared_file(name, self._code, self._files))
        if messages:
            self._warnings = list(dict.fromkeys(self._warnings + messages))[:_MOST_WARNINGS]
        for message in self._warnings:
            warn(message)

    def close(self) -> None:
        """Removes the workspace's folder, and makes the next run load the function afresh."""
        if self.top_package:
            importing.forget(self.top_package)
        if self._folder:
            self._folder.remove()


_loaded: dict[tuple[str, ...], Workspace] = {}


def workspace_for(code: "Code | Pickled", files: FileSet) -> Workspace:
    """The function's workspace. A grid's configurations share it, so numba compiles only once."""
    places = [module.filename for module in code.modules.values()] if isinstance(code, Code) else []
    key = code.digest, files.digest, files.folder, *places
    if key not in _loaded:
        if len(_loaded) >= _MOST_KEPT:
            del _loaded[next(iter(_loaded))]
        _loaded[key] = Workspace(code, files)
    return _loaded[key]


def _discard(failed: Workspace) -> None:
    """Frees a run's leftover memory and ends its processes, so that the next run starts afresh.

    The processes kept by all functions are ended. If there were any, every workspace is closed.
    Otherwise only `failed` and the workspaces that share its modules are closed.
    """
    had_processes = children.end_all()
    for key, other in list(_loaded.items()):
        shares_modules = failed.top_package and failed.top_package == other.top_package
        if had_processes or shares_modules or other is failed:
            _loaded.pop(key).close()

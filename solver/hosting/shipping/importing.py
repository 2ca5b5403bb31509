"""Imports a user's modules from their gathered source, under a top package of their own.

With separate top packages, two algorithms can have helper modules of the same name, and a user's
module cannot hide Milesweep's `solver`. A worker needs no source file.
"""

import builtins
import hashlib
import importlib
import importlib.machinery as machinery
import importlib.util
import linecache
import sys
import types
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.hosting.shipping import source, store
from solver.hosting.shipping.source import Code, Module
from solver.hosting.shipping.watching import Opened, Watch, is_installed, watched_open
from solver.support.tracebacks import user_traceback

PREFIX = "_milesweep_"


@dataclass(frozen=True)
class Unpacked:
    """Maps the user's folder of `files` to the folder that holds their copies on this node."""

    digest: str
    original: Path  # the outermost folder from which files are sent
    copy: Path

    def moved(self, filename: str) -> str:
        """The `__file__` to give a module, so that the module finds the copied files."""
        path = Path(filename)
        if not path.is_relative_to(self.original) or is_installed(path):
            return filename
        path = self.copy / path.relative_to(self.original)
        path.parent.mkdir(parents=True, exist_ok=True)
        return str(path)


def find(reference: str, folder: Path) -> Code:
    """Gathers the code of "file.py:function" or "package.module:function"."""
    location, _, name = reference.rpartition(":")
    if location.lower().endswith(".py"):
        path = folder / Path(location).expanduser()
        return _with_added_folders(lambda more: source.of_file(path, name, [*more, folder]))
    code = _with_added_folders(lambda more: source.of_module(location, name, [folder, *more]))
    # A package often re-exports the function. In that case, gather the module that defines it.
    function = function_of(code)
    home, defined = getattr(function, "__module__", ""), getattr(function, "__name__", "")
    inner = home.partition(".")[2]
    if (
        home.startswith(PREFIX)
        and inner != code.entry
        and getattr(sys.modules[home], defined, None) is function
    ):
        return find(f"{inner}:{defined}", folder)
    return code


def _with_added_folders(gather: Callable[[list[Path]], Code]) -> Code:
    """Calls `gather`, and calls it again with any folders that the code adds to `sys.path`.

    The code has to be imported to learn which folders it adds.
    """
    before, code = list(sys.path), gather([])
    try:
        function_of(code)
    finally:
        added, sys.path[:] = [entry for entry in sys.path if entry not in before], before
    if not added:
        return code
    code = gather([Path(entry).absolute() for entry in added])
    # Remove this algorithm's helper modules from `sys.modules`, so that another algorithm with
    # helpers of the same names imports its own.
    for name in code.own_names - {"solver", "runner"}:
        if getattr(sys.modules.get(name), "__file__", None) == code.modules[name].filename:
            del sys.modules[name]
    return code


def function_of(code: Code, unpacked: Unpacked | None = None) -> Callable[..., Any]:
    """Imports the code, unless it is already imported, and returns its function."""
    function = getattr(module_of(code, code.entry, unpacked), code.function, None)
    if not callable(function):
        raise InputError(
            f"{code.modules[code.entry].filename} has no function {code.function!r}; "
            "define it there, or mend the name after the colon"
        )
    return function  # type: ignore[no-any-return]


def fresh_function_of(code: Code) -> Callable[..., Any]:
    """Imports the code afresh and returns its function. Any earlier import stays in place."""
    top = top_package(code, None)
    earlier = modules_under(top)
    forget(top)
    try:
        return function_of(code)
    finally:
        forget(top)
        sys.modules.update(earlier)


def module_of(code: Code, name: str, unpacked: Unpacked | None) -> types.ModuleType:
    importer = _Importer.of(code, unpacked)
    try:
        with Watch(importer.opened):
            return importlib.import_module(f"{importer.top}.{name}")
    except (Exception, SystemExit) as error:
        filename = code.modules[name].filename
        advice = ""
        if isinstance(error, FileNotFoundError):
            advice = "\nA file that it needs must be listed in the configuration's `files`."
        raise InputError(f"loading {filename} failed:\n{user_traceback(error)}{advice}") from None


def opened_on_import(code: Code) -> Opened:
    """The files that were opened when the code was imported from the user's own folder."""
    return _Importer.of(code, None).opened


def top_package(code: Code, unpacked: Unpacked | None) -> str:
    """The name under which the code's modules are imported.

    numba's cache is keyed by this name, so the name hashes the modules' content and not their
    paths. The unpacked files are hashed too, because values read from those files can end up in
    the machine code.
    """
    content = sorted((name, module.content) for name, module in code.modules.items())
    key = repr(content) + (unpacked.digest if unpacked else "")
    return PREFIX + hashlib.blake2b(key.encode(), digest_size=8).hexdigest()


def modules_under(top: str) -> dict[str, types.ModuleType]:
    """The modules of a top package that have been imported."""
    return {name: module for name, module in sys.modules.copy().items() if name.startswith(top)}


def forget(top: str) -> None:
    """Makes the next import of a top package's modules run them afresh."""
    for name in modules_under(top):
        del sys.modules[name]


class _Importer:
    """Python's finder and loader for one algorithm's modules."""

    def __init__(self, code: Code, top: str, unpacked: Unpacked | None) -> None:
        self.top, self.modules, self.unpacked = top, code.modules, unpacked
        self.opened = Opened()
        self._own_names = code.own_names
        # The user's modules get their own `builtins` and `importlib`, which redirect imports of the
        # user's other modules to the top package.
        self._builtins = {**vars(builtins), "__import__": self._import, "open": watched_open()}
        self._importlib = types.ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=lambda name: getattr(importlib, name)
        )

    @classmethod
    def of(cls, code: Code, unpacked: Unpacked | None) -> "_Importer":
        """Returns the code's importer from `sys.meta_path`, and adds one there if there is none."""
        top = top_package(code, unpacked)
        for finder in list(sys.meta_path):
            if isinstance(finder, cls) and finder.top == top:
                if (finder.modules, finder.unpacked) == (code.modules, unpacked):
                    return finder
                sys.meta_path.remove(finder)  # This finder has the same source from another folder.
        forget(top)
        if any("numba" in str(module.content) for module in code.modules.values()):
            from solver.hosting.shipping import machine_code

            machine_code.cache_modules_by_name(PREFIX)
        sys.meta_path.insert(0, importer := cls(code, top, unpacked))
        return importer

    def find_spec(self, name: str, *_: Any) -> Any:
        top, _dot, inner = name.partition(".")
        if top != self.top:
            return None
        if (module := self.modules.get(inner)) and isinstance(module.content, bytes):
            return importlib.util.spec_from_file_location(name, _on_disk(module))
        if module or not inner or any(other.startswith(f"{inner}.") for other in self.modules):
            return machinery.ModuleSpec(name, self, is_package=not module or module.is_package)  # type: ignore[arg-type]
        return None

    def create_module(self, _: Any) -> None:
        return None

    def exec_module(self, target: types.ModuleType) -> None:
        if module := self.modules.get(target.__name__.partition(".")[2]):
            text, filename = str(module.content), module.filename
            place = self.unpacked.moved(filename) if self.unpacked else filename
            vars(target).update(__file__=place, __builtins__=self._builtins)
            # Tracebacks then show the source on a node that does not have the file.
            linecache.cache[filename] = len(text), None, text.splitlines(True), filename
            exec(compile(text, filename, "exec", dont_inherit=True), vars(target))

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> Any:
        """Replaces `__import__`, and looks up the user's own modules under the top package."""
        first = name.partition(".")[0]
        if not level and first in self._own_names:
            module = builtins.__import__(f"{self.top}.{name}", globals, locals, fromlist)
            return module if fromlist else sys.modules[f"{self.top}.{first}"]
        module = builtins.__import__(name, globals, locals, fromlist, level)
        return self._importlib if module is importlib else module

    def _import_module(self, name: str, package: str | None = None) -> Any:
        """Replaces `importlib.import_module`, and finds the user's modules as `_import` does."""
        if (package or name).partition(".")[0] in self._own_names:
            inner = importlib.util.resolve_name(name, package)
            if inner in self.modules:
                return importlib.import_module(f"{self.top}.{inner}")
        return importlib.import_module(name, package)


def _on_disk(module: Module) -> Path:
    """The path of a compiled extension, which can only be loaded from a file."""
    assert isinstance(module.content, bytes)
    path = Path(module.filename)
    with suppress(OSError):
        if path.read_bytes() == module.content:
            return path
    folder = store.new_folder()
    (folder / path.name).write_bytes(module.content)
    return folder / path.name

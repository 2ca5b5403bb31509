"""Runs a user's modules from their source, under a top package that only they can see.

So two algorithms can have helpers of one name, none can hide our `solver`, and no file is needed.
"""

import atexit
import builtins
import hashlib
import importlib
import importlib.machinery as machinery
import importlib.util
import linecache
import shutil
import sys
import tempfile
import types
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from solver.algorithms.own.source import Code, Module, is_users
from solver.errors import InputError, warn
from solver.tracebacks import user_traceback

PREFIX = "_milesweep_"


def function_of(code: Code) -> Callable[..., Any]:
    filename = code.modules[code.entry].filename
    try:
        module = importlib.import_module(f"{_Importer.of(code).top}.{code.entry}")
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {filename} failed:\n{user_traceback(error)}") from None
    function = getattr(module, code.function, None)
    if not callable(function):
        raise InputError(
            f"{filename} has no function {code.function!r}; "
            f"define  def {code.function}(problem, rng): ..."
        )
    return function  # type: ignore[no-any-return]


class _Importer:
    """Python's finder and loader for one algorithm's modules."""

    def __init__(self, code: Code, top: str) -> None:
        self.top, self.modules, self._own_names = top, code.modules, code.own_names
        self._builtins = {**vars(builtins), "__import__": self._import}
        self._importlib = types.ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=lambda name: getattr(importlib, name)
        )

    @classmethod
    def of(cls, code: Code) -> "_Importer":
        """The top package is named by content alone, which is what numba's cache goes by."""
        content = sorted((name, module.content) for name, module in code.modules.items())
        top = PREFIX + hashlib.blake2b(repr(content).encode(), digest_size=8).hexdigest()
        for finder in list(sys.meta_path):
            if isinstance(finder, cls) and finder.top == top:
                if finder.modules == code.modules:
                    return finder
                sys.meta_path.remove(finder)  # the same text from another folder
        for name in [name for name in sys.modules if name.startswith(top)]:
            del sys.modules[name]
        if any("numba" in str(module.content) for module in code.modules.values()):
            _cache_compiled_code()
        sys.meta_path.insert(0, importer := cls(code, top))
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
            source, filename = str(module.content), module.filename
            vars(target).update(__file__=filename, __builtins__=self._builtins)
            # Tracebacks then show the source on a node that does not have the file.
            linecache.cache[filename] = len(source), None, source.splitlines(True), filename
            exec(compile(source, filename, "exec", dont_inherit=True), vars(target))

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> Any:
        first = name.partition(".")[0]
        if not level and first in self._own_names:
            module = builtins.__import__(f"{self.top}.{name}", globals, locals, fromlist)
            return module if fromlist else sys.modules[f"{self.top}.{first}"]
        module = builtins.__import__(name, globals, locals, fromlist, level)
        return self._importlib if module is importlib else module

    def _import_module(self, name: str, package: str | None = None) -> Any:
        if (package or name).partition(".")[0] in self._own_names:
            inner = importlib.util.resolve_name(name, package)
            if inner in self.modules:
                return importlib.import_module(f"{self.top}.{inner}")
        module = importlib.import_module(name, package)
        if module.__spec__ and not module.__name__.startswith(PREFIX) and is_users(module.__spec__):
            warn(
                f"{name} is imported by a computed name, so it is neither sent to the workers nor "
                "part of a run's identity; name it in an import statement too"
            )
        return module


@cache
def _cache_compiled_code() -> None:
    from solver.kernels.language import user_code

    glue = hashlib.blake2b(Path(__file__).with_name("compiled.py").read_bytes(), digest_size=4)
    user_code.cache_modules_by_name(PREFIX, glue.hexdigest())


def _on_disk(module: Module) -> Path:
    """A compiled extension can only be loaded from a file."""
    assert isinstance(module.content, bytes)
    path = Path(module.filename)
    with suppress(OSError):
        if path.read_bytes() == module.content:
            return path
    folder = Path(tempfile.mkdtemp(prefix="milesweep-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / path.name).write_bytes(module.content)
    return folder / path.name

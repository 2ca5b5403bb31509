"""Finds a user's algorithm and carries it as source, so that it can run on another node."""

import hashlib
import importlib.util
import inspect
import linecache
import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.formats.text import read_text


@dataclass(frozen=True)
class UserAlgorithm:
    source: str
    name: str  # of the function
    filename: str  # for tracebacks
    package: str = ""  # for relative imports

    @classmethod
    def find(cls, reference: str, folder: Path = Path()) -> "UserAlgorithm":
        """`reference` is "file.py:function" or "package.module:function"."""
        location, _, name = reference.rpartition(":")
        if location.lower().endswith(".py"):
            path = (folder / Path(location).expanduser()).absolute()
            return cls(read_text(path, has_names=True), name, str(path))
        path, package = _locate_module(location)
        found = cls(read_text(path, has_names=True), name, str(path), package)
        # A package often re-exports the function. The source that counts is where it is defined.
        home = sys.modules.get(getattr(found.function, "__module__", ""))
        defined = getattr(found.function, "__name__", "")
        if home and home.__spec__ and getattr(home, defined, None) is found.function:
            path, package = _locate_module(home.__name__)
            return cls(read_text(path, has_names=True), defined, str(path), package)
        return found

    @property
    def digest(self) -> str:
        return hashlib.blake2b(f"{self.name}\n{self.source}".encode(), digest_size=16).hexdigest()

    @property
    def function(self) -> Callable[..., Any]:
        function = getattr(_execute(self.source, self.filename, self.package), self.name, None)
        if not callable(function):
            raise InputError(
                f"{self.filename} has no function {self.name!r}; "
                f"define  def {self.name}(problem, rng): ..."
            )
        return function  # type: ignore[no-any-return]


def _locate_module(name: str) -> tuple[Path, str]:
    try:
        spec = importlib.util.find_spec(name)
    except (ModuleNotFoundError, ValueError):
        spec = None
    except Exception as error:
        raise InputError(f"importing {name!r} failed:\n{user_traceback(error)}") from None
    if spec is None or not (spec.origin or "").endswith(".py"):
        raise InputError(
            f"no Python module {name!r} was found; install it, or name a file: FILE.py:FUNCTION"
        )
    return Path(spec.origin or ""), spec.parent or ""


@cache
def _execute(source: str, filename: str, package: str) -> types.ModuleType:
    # A name of its own, since users' files are often called solver.py.
    digest = hashlib.blake2b(f"{filename}\n{source}".encode(), digest_size=8).hexdigest()
    module = sys.modules[f"_milesweep_{digest}"] = types.ModuleType(f"_milesweep_{digest}")
    module.__file__, module.__package__ = filename, package
    # Tracebacks then show the source on a node that does not have the file.
    linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
    try:
        exec(compile(source, filename, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {filename} failed:\n{user_traceback(error)}") from None
    return module


def own_arguments(function: Callable[..., Any], params: Mapping[str, Any]) -> dict[str, Any]:
    """`decoder` is for `problem.evaluate`; the function gets it only if it names it."""
    named = inspect.signature(function).parameters
    return {key: value for key, value in params.items() if key != "decoder" or key in named}


def check_call(function: Callable[..., Any], params: Mapping[str, Any]) -> None:
    params = own_arguments(function, params)
    try:
        inspect.signature(function).bind(None, None, **params)
    except TypeError as error:
        name = getattr(function, "__name__", "the algorithm")
        raise InputError(
            f"{name} cannot be called as {name}({', '.join(['problem', 'rng', *params])}): "
            f"{error}; change the function or its parameters"
        ) from None


def user_traceback(error: BaseException) -> str:
    """The traceback without Milesweep's own frames, unless it has no others."""
    root = Path(__file__).parents[3]
    ours = (f"{root / 'solver'}/", f"{root / 'runner'}/")
    report = traceback.TracebackException.from_exception(error)
    theirs = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    if theirs or isinstance(error, SyntaxError):
        report.stack = traceback.StackSummary.from_list(theirs)
    return "".join(report.format()).rstrip()

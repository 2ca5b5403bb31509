"""Sends a function that was passed as an object, as from a notebook, with cloudpickle."""

import inspect
import io
import linecache
import pickle
import sys
import tokenize
import types
import weakref
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import cloudpickle

from solver.errors import InputError, warn
from solver.hosting.shipping import annotations, compiled_objects, importing, reducing, source
from solver.hosting.shipping.importing import Unpacked
from solver.hosting.shipping.source import Code, Module
from solver.hosting.shipping.tracing import Trace, Untraceable
from solver.hosting.shipping.watching import is_installed

_ALWAYS_THERE = {"cloudpickle", "numba", "numpy", "runner", "solver", *sys.stdlib_module_names}
_MODULE_FIELDS = ("__file__", "__name__", "__package__", "__path__")


@dataclass(frozen=True, eq=False)
class Pickled:
    """A pickled function, with its code and values as they were when the experiment was read."""

    digest: str
    content: bytes
    code: Code | None  # the user's modules that must be sent as source, if any
    # The modules in `code` that the pickle imports by name, and their parent packages.
    named_modules: tuple[str, ...]
    packages: tuple[str, ...]
    words: frozenset[str]
    lines: dict[str, dict[int, str]]  # the functions' source lines, by file and line number

    @property
    def sources(self) -> dict[str, str]:
        """The text of the functions, to be stored with the results."""
        texts = {
            file: "".join(line for _, line in sorted(lines.items()))
            for file, lines in self.lines.items()
        }
        return texts | (self.code.sources if self.code else {})

    def load(
        self, unpacked: Unpacked | None, install: Callable[[str, types.ModuleType], None]
    ) -> Callable[..., Any]:
        """Builds a copy of the function. `install` must make each of its modules importable."""
        if self.code:
            for name in self.named_modules:
                install(name, importing.module_of(self.code, name, unpacked))
        function, copies, overloads, signatures = pickle.loads(self.content)
        for module in copies:
            if unpacked and isinstance(file := vars(module).get("__file__"), str):
                module.__file__ = unpacked.moved(file)
            install(module.__name__, module)
        # Compiling must wait until now, when every function has its globals.
        for overload in overloads:
            compiled_objects.register(*overload)
        for compiled, fixed in signatures:
            compiled_objects.fix_signatures(compiled, fixed)
        self._show_in_tracebacks()
        return function  # type: ignore[no-any-return]

    def _show_in_tracebacks(self) -> None:
        for file, lines in self.lines.items():
            if not linecache.getlines(file):
                text = [lines.get(number, "\n") for number in range(1, max(lines) + 1)]
                linecache.cache[file] = 0, None, text, file


# The configurations of a grid share one pickle, so that the pickle is sent only once.
_made: weakref.WeakValueDictionary[str, Pickled] = weakref.WeakValueDictionary()


def pickled(function: Callable[..., Any]) -> Pickled:
    """Hashes and pickles a function. Raises an error if it uses something that cannot be sent."""
    try:
        return _pickled(function, Trace(function, modules_by_value=True))
    except Untraceable as obstacle:
        try:
            packed = _pickled(function, trace := Trace(function, modules_by_value=False))
        except Untraceable as error:
            raise InputError(
                f"{error}, so it cannot be tracked and sent. Make it inside the function, or "
                "move it into a file beside the notebook and import that file"
            ) from None
        warn(
            f"{obstacle}, so {', '.join(sorted(trace.named_modules))} will be imported afresh "
            "from source; changes made in memory since you imported it do not reach the runs"
        )
        return packed


def _pickled(function: Callable[..., Any], trace: Trace) -> Pickled:
    code = _source_of(trace.named_modules) if trace.named_modules else None
    digest = trace.digest + (code.digest if code else "")
    if known := _made.get(digest):
        return known
    stream = io.BytesIO()
    try:
        parts = function, trace.copied_modules, trace.overloads, trace.signatures
        _Pickler(stream, trace).dump(parts)
    except Exception as error:
        raise Untraceable(f"the function cannot be pickled ({error})") from None
    packages = (trace.packages | set(code.packages if code else ())) - _ALWAYS_THERE
    words = frozenset(trace.words) | (code.words if code else frozenset())
    named = {
        name.rsplit(".", up)[0] for name in trace.named_modules for up in range(name.count(".") + 1)
    }
    _made[digest] = made = Pickled(
        digest,
        stream.getvalue(),
        code,
        tuple(sorted(named)),
        tuple(sorted(packages)),
        words,
        _lines(trace),
    )
    return made


def _source_of(names: set[str]) -> Code:
    """Gathers the source of these modules, starting from a made-up module that imports them."""
    text = "".join(f"import {name}\n" for name in sorted(names))
    roots = []
    for name in sorted(names):
        top = sys.modules[name.partition(".")[0]]
        roots += [Path(place).parent for place in getattr(top, "__path__", [top.__file__])]
    return source.gather("_imports", Module(text, "<imports>"), "", roots, as_users=names)


def _lines(trace: Trace) -> dict[str, dict[int, str]]:
    lines_by_file: dict[str, dict[int, str]] = {}
    for function in trace.functions:
        file, first = function.__code__.co_filename, function.__code__.co_firstlineno
        if is_installed(Path(file)):
            continue
        # `inspect.getsourcelines` would search all modules, and raises if one has lost its file.
        linecache.checkcache(file)
        with suppress(SyntaxError, tokenize.TokenError):  # the file may have been edited since
            rest = linecache.getlines(file, function.__globals__)[first - 1 :]
            if lines := inspect.getblock(rest):  # code typed at a prompt has no source
                lines_by_file.setdefault(file, {}).update(enumerate(lines, first))
    return lines_by_file


class _GlobalsOf(dict[str, Any]):
    """Unpickles as a module's own dictionary, so that functions share the module's globals."""

    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> compiled_objects.Recipe:
        return vars, (self._module,)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles by value whatever the `Trace` hashed by value, and everything else by name."""

    def __init__(self, stream: io.BytesIO, trace: Trace) -> None:
        super().__init__(stream)
        self._trace = trace
        for module in trace.copied_modules:
            self.globals_ref[id(vars(module))] = _GlobalsOf(module)

    def dump(self, value: object) -> None:
        names = [module.__name__ for module in self._trace.copied_modules]
        added = {n for n in names if n in sys.modules} - cloudpickle.list_registry_pickle_by_value()
        for name in added:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            super().dump(value)
        finally:
            for name in added:
                cloudpickle.unregister_pickle_by_value(sys.modules[name])

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType) and self._trace.goes_by_value(value):
            fields = {name: vars(value)[name] for name in _MODULE_FIELDS if name in vars(value)}
            if "__path__" in fields:
                fields["__path__"] = list(fields["__path__"])
            return (
                types.ModuleType,
                (value.__name__,),
                fields | self._trace.attributes.get(value, {}),
            )
        if callable(value) and (home := self._trace.home_of(value)):
            is_usual = isinstance(value, type | types.FunctionType | types.BuiltinFunctionType)
            return NotImplemented if is_usual else (attrgetter(value.__qualname__), (home,))
        if recipe := reducing.special_recipe(value):
            return recipe
        is_function = isinstance(value, types.FunctionType)
        with annotations.evaluated(value) if is_function else nullcontext():
            recipe = super().reducer_override(value)
        if isinstance(value, type) and recipe is not NotImplemented and len(recipe) > 2:
            # cloudpickle puts a class's id second to last among the arguments. Replace the id with
            # None. Otherwise, unpickling in the caller's process would find the user's original
            # class by that id, and overwrite the class's methods.
            build, (*arguments, _, last), (members, slots), *rest = recipe
            members = {k: v for k, v in members.items() if k not in annotations.CLASS_FIELDS}
            if annotated := annotations.of_class(value):
                members["__annotations__"] = annotated
            return build, (*arguments, None, last), (members, slots), *rest
        return recipe

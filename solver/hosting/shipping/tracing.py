"""Follows a function to all the code and values that it reaches, and hashes them.

Hashing a pickle would not work, because a pickle's bytes vary with line numbers, addresses and the
order of sets. So each object is taken apart as pickle would take it apart, and only the parts that
affect behaviour are hashed. Installed code is hashed by its name alone.
"""

import dataclasses
import hashlib
import importlib
import importlib.util
import random
import sys
import types
import typing
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from solver.hosting.shipping import annotations, bytecode, compiled_objects, reducing
from solver.hosting.shipping.source import is_users
from solver.hosting.shipping.watching import is_installed
from solver.model.project import Project

_PLAIN = (type(None), bool, int, float, complex, str, range, type(...), type(NotImplemented))
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
# Python adds these attributes to a class by itself, some of them only when the class is used.
_CLASS_BOOKKEEPING = {
    *("__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__", "__weakref__"),
    *("__static_attributes__", "_abc_impl"),
    *annotations.CLASS_FIELDS,
}
_REACH_ANY_GLOBAL = {"eval", "exec", "globals"}
_REACH_ANY_ATTRIBUTE = {"__dict__", "attrgetter", "dir", "getattr", "getmembers", "vars"}
_LONGEST_NAME = 100
_IS_IMMUTABLE = 1 << 8  # the flag that marks a type written in C
# The functions of these modules only rebuild objects. These functions are not hashed, because a new
# version of such a function still rebuilds the same object.
_PICKLING_HELPERS = (
    "cloudpickle.cloudpickle",
    "copyreg",
    reducing.__name__,
    compiled_objects.__name__,
)


class Untraceable(Exception):
    """The function reaches something that cannot be hashed or sent. The message names it."""


class Trace:
    """Collects and hashes all the code and values that one function reaches.

    Whatever a notebook or script defines goes *by value*: it is hashed and sent as it now is in
    memory. With `modules_by_value`, the attributes that the code uses from the user's modules also
    go by value. Otherwise those modules are only listed in `named_modules`, and the caller sends
    their source.
    """

    def __init__(self, function: Callable[..., Any], modules_by_value: bool) -> None:
        # For each module that is sent by value, the attributes that the code may use.
        self.attributes: dict[types.ModuleType, dict[str, object]] = {}
        # The modules that define the functions and classes which are sent by value.
        self.homes: set[types.ModuleType] = set()
        self.named_modules: set[str] = set()
        self.packages: set[str] = set()  # the installed packages that the function uses
        self.functions: list[types.FunctionType] = []
        # Each compiled function with its fixed signatures. A callee comes before its caller.
        self.signatures: list[tuple[Any, list[Any]]] = []
        self.overloads: list[tuple[object, object, object]] = []  # as `overloads_of` yields them
        self.words: set[str] = set()  # every name and short string

        self._modules_by_value = modules_by_value
        self._home = (getattr(function, "__module__", None) or "").partition(".")[0]
        self._hash = hashlib.blake2b(digest_size=16)
        # The objects met so far, by `id`, each with its position in the order of meeting. Holding
        # an object here keeps Python from reusing its `id`.
        self._seen: dict[int, tuple[int, object]] = {}
        self._compiles = False  # whether the function reaches anything that numba compiles
        # The name of the variable that is being followed, for error messages.
        self._name = getattr(function, "__name__", "the algorithm")
        try:
            self._add(function)
            while self._add_named_attributes() or self._add_overloads():
                pass
        except RecursionError:
            raise Untraceable(f"{self._name} is nested too deeply") from None
        self.digest = self._hash.hexdigest()

    @property
    def copied_modules(self) -> list[types.ModuleType]:
        """The modules that are copied to a worker. A copy holds only what the function needs."""
        return sorted(self.homes | self.attributes.keys(), key=lambda module: module.__name__)

    def is_users(self, module: types.ModuleType) -> bool:
        """Whether a module is the user's own.

        The package of the traced function counts as the user's, even if that package is installed.
        """
        top, file = module.__name__.partition(".")[0], vars(module).get("__file__")
        if top == self._home and top not in (*sys.stdlib_module_names, "solver", "numba"):
            return True
        if spec := vars(module).get("__spec__"):
            return is_users(spec)
        return sys.modules.get(module.__name__) is not module or (
            isinstance(file, str) and not is_installed(Path(file))
        )

    def goes_by_value(self, module: types.ModuleType) -> bool:
        is_importable = module.__name__ != "__main__" and sys.modules.get(module.__name__) is module
        return not is_importable or (self._modules_by_value and self.is_users(module))

    def home_of(self, value: object, name: str | None = None) -> types.ModuleType | None:
        """The module from which a worker can import this very object, or None."""
        module = sys.modules.get(getattr(value, "__module__", None) or "builtins")
        if module is None or self.goes_by_value(module):
            return None
        importable: object = module
        for part in (name or getattr(value, "__qualname__", "")).split("."):
            importable = getattr(importable, part, None)
        return module if importable is value else None

    def _write(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode())

    def _add_all(self, kind: str, values: Iterable[object]) -> None:
        self._write(kind)
        for value in values:
            self._add(value)
        self._write("end")

    def _add_named(self, name: str, value: object) -> None:
        """Adds a variable, and remembers its name for error messages."""
        outer, self._name = self._name, name
        self._write(name)
        self._add(value)
        self._name = outer

    def _add(self, value: Any) -> None:
        kind = type(value)
        if kind in _PLAIN:
            self._write(hex(value) if kind is int else value, kind.__name__)
            if kind is str and len(value) < _LONGEST_NAME:
                self.words.add(value)
        elif kind in (bytes, bytearray):
            self._write(kind.__name__, len(value))
            self._hash.update(value)
        elif kind is tuple:
            self._add_all("tuple", value)
        elif kind is types.CodeType:
            self._add_all("code", bytecode.meaning(value))
        elif kind is frozenset:
            self._add_set(value)
        elif id(value) in self._seen:
            self._write("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add_object(value)

    def _add_object(self, value: Any) -> None:
        """Hashes an object that `_add` has not met before."""
        if type(value) is list:
            self._add_all("list", value)
        elif type(value) is dict:
            self._add_all("dict", value.items())
        elif isinstance(value, set | frozenset):
            self._add_all("kind of set", [type(value), getattr(value, "__dict__", None)])
            self._add_set(value)
        elif isinstance(value, types.ModuleType):
            self._add_module(value)
        elif callable(value) and (home := self.home_of(value)):
            self._write("imported", value.__qualname__)
            self._add(home)
        elif isinstance(value, types.FunctionType) and not reducing.is_dispatching(value):
            self._add_function(value)
        elif compiled_objects.is_jitclass(value):
            self._add_jitclass(value)
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, Project):  # a project's cached properties must not count
            self._add_all("project", [getattr(value, f.name) for f in dataclasses.fields(value)])
        elif isinstance(value, typing.TypeVar):
            self._write("type variable", value.__name__)
        else:
            self._add_recipe(value)

    def _add_set(self, members: Iterable[object]) -> None:
        """Hashes a set's members, sorted by digest so that `PYTHONHASHSEED` has no effect."""

        def alone(member: object) -> bytes:
            outer = self._hash, self._seen
            self._hash = hashlib.blake2b()
            self._seen = self._seen if type(member) in _PLAIN else dict(self._seen)
            self._add(member)
            digest = self._hash.digest()
            self._hash, self._seen = outer
            return digest

        self._add_all("set", sorted(members, key=alone))

    def _add_module(self, module: types.ModuleType) -> None:
        name = module.__name__
        self._write("module", name)
        if self.goes_by_value(module):
            if not str(vars(module).get("__file__") or ".py").endswith((".py", ".ipynb")):
                raise Untraceable(f"{name} is a compiled module")
            self.attributes.setdefault(module, {})
        elif self.is_users(module):
            self.named_modules.add(name)
        else:
            self.packages.add(name.partition(".")[0])

    def _add_named_attributes(self) -> bool:
        """Adds each module attribute that the code might use. Returns whether any was new."""
        takes_all, has_added = not self.words.isdisjoint(_REACH_ANY_ATTRIBUTE), False
        for module in sorted(self.attributes, key=lambda module: module.__name__):
            # Code that uses `getattr` or the like could reach any attribute, so modules are then
            # sent whole. `__main__` is the exception, because in a notebook it holds too much.
            is_whole = takes_all and module.__name__ != "__main__"
            for name, value in sorted(vars(module).items()):
                is_wanted = (is_whole or name in self.words) and not name.startswith("__")
                if (is_wanted or name == "__getattr__") and name not in self.attributes[module]:
                    self.attributes[module][name], has_added = value, True
                    self._add_named(f"{module.__name__}.{name}", value)
        return has_added

    def _add_overloads(self) -> bool:
        """Adds numba's overloads of the reached functions. Returns whether any was new."""
        done = {function for function, _, _ in self.overloads}
        functions = [f for f in self.functions if f not in done] if self._compiles else []
        overloads = list(compiled_objects.overloads_of(functions)) if functions else []
        self.overloads += overloads
        for function, chooser, options in overloads:
            # `@register_jitable` without options changes no result, so it is not hashed.
            if chooser or options["jit_options"]:
                self._add_all("overload", [function, chooser, options])
        return bool(overloads)

    def _add_jitclass(self, cls: type) -> None:
        try:
            fields = compiled_objects.fields_of(cls)
        except ValueError as error:
            raise Untraceable(str(error)) from None
        self._compiles = True
        self._add_all("jitclass", [cls.__name__, fields, compiled_objects.members_of(cls)])

    def _add_function(self, function: types.FunctionType) -> None:
        code, namespace = function.__code__, function.__globals__
        used = bytecode.globals_used(code)
        if hidden := (used & _REACH_ANY_GLOBAL) - namespace.keys():
            raise Untraceable(f"{function.__name__} calls {min(hidden)}, which can reach anything")
        self.functions.append(function)
        defaults = function.__defaults__, function.__kwdefaults__
        self._add_all("function", [function.__name__, code, defaults, vars(function)])
        for name in sorted((used & namespace.keys()) - {"__file__", "__name__"}):
            self._add_named(name, namespace[name])
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # the cell is empty
                self._add_named(name, cell.cell_contents)
        for name, members in bytecode.imports(code):
            self._add_all("import", _imported(name, members, namespace.get("__package__")))
        module = sys.modules.get(namespace.get("__name__", ""))
        if module and vars(module) is namespace and self.goes_by_value(module):
            self.homes.add(module)

    def _add_class(self, cls: type) -> None:
        if cls.__flags__ & _IS_IMMUTABLE:
            if cls.__module__ != "builtins":
                raise Untraceable(f"{self._name} is, or holds, a {cls.__name__}")
            self._write("built-in type", cls.__name__)
            return
        if (module := sys.modules.get(cls.__module__)) and self.goes_by_value(module):
            self.homes.add(module)
        self._add_all("class", [cls.__name__, type(cls), cls.__bases__])
        for name, value in sorted(
            (vars(cls) | {"__annotations__": annotations.of_class(cls)}).items()
        ):
            is_slot = isinstance(value, types.MemberDescriptorType)
            is_unused = name == "__annotations__" and not value
            if name not in _CLASS_BOOKKEEPING and not is_slot and not is_unused:
                self._add_named(f"{cls.__name__}.{name}", value)

    def _add_recipe(self, value: Any) -> None:
        """Hashes an object with no special case, through the parts that pickle would store."""
        recipe = reducing.special_recipe(value) or self._usual_recipe(value)
        if isinstance(recipe, str):  # pickle would send the value as the global of this name
            if getattr(value, "__module__", None) and not self.home_of(value, recipe):
                raise Untraceable(f"{self._name} is, or holds, a {type(value).__name__}")
            self._add_all("global", [recipe, self.home_of(value, recipe)])
            return
        build, arguments, state, items, pairs = [*list(recipe), None, None, None][:5]
        self._write("built by", getattr(build, "__qualname__", ""))
        is_a_helper = getattr(build, "__module__", "") in _PICKLING_HELPERS
        parts = [None if is_a_helper else build, arguments, state]
        self._add_all("object", [*parts, list(items or ()), list(pairs or ())])
        self._compiles |= compiled_objects.is_jitted(value) or compiled_objects.is_vectorized(value)
        if signatures := compiled_objects.fixed_signatures(value):
            self._write([str(signature) for signature in signatures])
            self.signatures.append((value, signatures))

    def _usual_recipe(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, _GENERATORS):
            raise Untraceable(
                f"{self._name} is, or holds, a {kind.__name__}, whose numbers would depend on the "
                "runs before (draw from `rng`)"
            )
        # numba's recipes for its other objects hold a random id.
        if not hasattr(kind, "_reduce_states"):
            with suppress(Exception):
                reducer = cloudpickle.Pickler.dispatch_table.get(kind)
                return reducer(value) if reducer else value.__reduce_ex__(4)
        raise Untraceable(f"{self._name} is, or holds, a {kind.__name__}")


def _imported(name: str, members: Iterable[str], package: str | None) -> list[types.ModuleType]:
    """Carries out an import if it names the user's own code, and returns the imported modules."""
    modules = []
    # A failing import is ignored here, because the user's function might catch the error.
    with suppress(ImportError, ValueError):
        parts = importlib.util.resolve_name(name, package).split(".")
        spec = importlib.util.find_spec(parts[0])
        if spec and is_users(spec):
            for count in range(1, len(parts) + 1):
                modules.append(importlib.import_module(".".join(parts[:count])))
            for member in members:
                with suppress(ImportError):
                    modules.append(importlib.import_module(".".join([*parts, member])))
    return modules

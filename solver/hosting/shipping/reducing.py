"""Takes apart the objects that cloudpickle would send wrongly.

Hashing and pickling both use these recipes, so that what is sent is what was hashed.
"""

import functools
import random
import typing
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from solver.hosting.shipping import compiled_objects
from solver.hosting.shipping.compiled_objects import Recipe

_CACHED = type(functools.cache(len))
_DISPATCHING = functools.singledispatch(len).__code__  # type: ignore[attr-defined]
_ALIAS: Any = getattr(typing, "TypeAliasType", ())  # what `type X = ...` makes, from Python 3.12


def special_recipe(value: Any) -> Recipe | None:
    """How to build a value again, or None if cloudpickle's own way is right."""
    # `from random import shuffle` gives a method of the global generator. The generator must not be
    # copied, because each run seeds only the global generator and not a copy.
    if value is _python_generator():
        return _python_generator, ()
    if value is _numpy_generator():
        return _numpy_generator, ()
    if isinstance(value, _CACHED):
        return _cached, (value.__wrapped__, value.cache_parameters())
    if isinstance(value, functools.cached_property):  # it may hold a lock
        return _cached_property, (value.func, value.attrname)
    if is_dispatching(value):  # it holds weak references
        return _dispatching, (dict(value.registry),)
    if isinstance(value, functools.singledispatchmethod):
        return _dispatching_method, (dict(value.dispatcher.registry),)
    if isinstance(value, _ALIAS):  # pickle knows it only by its name
        return _alias, (value.__name__, _boxed_value(value), len(value.__type_params__))
    if isinstance(value, typing.ForwardRef) and hasattr(value, "__owner__"):
        # From Python 3.14 it holds all the globals of the place where it was written.
        return typing.ForwardRef, (value.__forward_arg__,)
    return compiled_objects.recipe(value)


def is_dispatching(value: object) -> bool:
    """Whether a value is a function under `@functools.singledispatch`."""
    return isinstance(value, FunctionType) and value.__code__ is _DISPATCHING


def _python_generator() -> object:
    return random.shuffle.__self__  # type: ignore[attr-defined]


def _numpy_generator() -> object:
    return np.random.shuffle.__self__  # type: ignore[attr-defined]


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _cached_property(function: Callable[..., Any], name: str | None) -> Any:
    made = functools.cached_property(function)
    made.attrname = name
    return made


def _dispatching(registry: dict[type, Callable[..., Any]]) -> Any:
    made = functools.singledispatch(registry[object])
    for kind, function in registry.items():
        made.register(kind, function)
    return made


def _dispatching_method(registry: dict[type, Callable[..., Any]]) -> Any:
    made = functools.singledispatchmethod(registry[object])
    for kind, function in registry.items():
        made.register(kind, function)
    return made


@functools.cache
def _boxed_value(alias: Any) -> list[object]:
    """An alias's value, wrapped in a list.

    The cache returns the same list each time, which lets pickle handle an alias that refers to
    itself.
    """
    try:
        return [alias.__value__]
    except NameError:  # it names a type that is imported under `TYPE_CHECKING`
        return [Any]


def _alias(name: str, box: list[object], parameters: int) -> Any:
    """Builds a type alias again.

    A `type` statement is used because it reads the alias's value lazily. pickle might fill `box`
    only after this function has returned.
    """
    namespace = {"_box": box}
    brackets = f"[{', '.join(f'T{n}' for n in range(parameters))}]" if parameters else ""
    exec(f"type {name}{brackets} = _box[0]", namespace)
    return namespace[name]

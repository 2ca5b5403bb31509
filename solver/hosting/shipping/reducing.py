"""Takes apart the objects that cloudpickle would send wrongly.

Both the hash and the pickle go by this, so that what is sent is what was hashed.
"""

import functools
import random
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

Recipe = tuple[Any, ...]  # as `__reduce__` gives it: a function, its arguments and perhaps more
_CACHED = type(functools.cache(len))


def special_recipe(value: object) -> Recipe | None:
    """How to build such an object again, or None if the usual way will do."""
    # `from random import shuffle` gives a method of the global generator. A copy of that would
    # escape the seeding of each run.
    if value is _python_generator():
        return _python_generator, ()
    if value is _numpy_generator():
        return _numpy_generator, ()
    if isinstance(value, _CACHED):
        return _cached, (value.__wrapped__, value.cache_parameters())
    if is_compiled(value):
        # numba's own recipe hands back the original where it can, whose machine code has the
        # values that its globals had when it was compiled.
        compiled: Any = value
        options = {name: on for name, on in compiled.targetoptions.items() if name != "nogil"}
        return _compiled, (compiled.py_func, dict(compiled.locals), options)
    return None


def is_compiled(value: object) -> bool:
    """Whether it is a function under `@numba.njit`. Asking does not import numba."""
    registry = sys.modules.get("numba.core.registry")
    return registry is not None and isinstance(value, registry.CPUDispatcher)


def fixed_signatures(compiled: Any) -> list[Any]:
    """The signatures that the user gave the decorator, if any."""
    return [] if compiled._can_compile else list(compiled.nopython_signatures)  # noqa: SLF001


def _python_generator() -> object:
    return random.shuffle.__self__  # type: ignore[attr-defined]


def _numpy_generator() -> object:
    return np.random.shuffle.__self__  # type: ignore[attr-defined]


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _compiled(function: Callable[..., Any], types: dict[str, Any], options: dict[str, Any]) -> Any:
    from numba.core.registry import CPUDispatcher

    return CPUDispatcher(function, types, options)

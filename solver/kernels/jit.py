"""Decorators that compile a kernel for the one signature that its annotations give."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core.registry import CPUDispatcher

from solver.kernels import cache
from solver.kernels.structs import numba_type

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _signature(function: Callable[..., Any]) -> Any:
    declared = inspect.signature(function)
    arguments = [numba_type(parameter.annotation) for parameter in declared.parameters.values()]
    return numba_type(declared.return_annotation)(*arguments)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """Compiles on first use, and not again for every constant that a caller passes."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        if not self.overloads:
            self.compile(_signature(self.py_func))
            self.disable_compile()
        return super().get_call_template(args, kws)


def kernel(function: F) -> F:
    """A function that only other kernels call."""
    return cast(F, _Kernel(function, targetoptions={**_OPTIONS, "no_cpython_wrapper": True}))


def inline(function: F) -> F:
    """A kernel that is always compiled into its caller."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
    return cast(F, _Kernel(function, targetoptions=options))


class Entry:
    """A kernel that Python calls. It is cached on disk, and runs without the GIL."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._dispatcher = CPUDispatcher(function, targetoptions={**_OPTIONS, "nogil": True})
        self._compiled: Callable[..., Any] | None = None
        ENTRIES.append(self)

    def load(self) -> Callable[..., Any]:
        if self._compiled is None:
            self._compiled = cache.load(self._dispatcher, _signature(self._dispatcher.py_func))
        return self._compiled

    def __call__(self, *args: Any) -> Any:
        return (self._compiled or self.load())(*args)


ENTRIES: list[Entry] = []

"""Compiling, caching and timing the functions that users compile with numba themselves."""

import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba import _helperlib
from numba.core import caching, event
from numba.np.random.generator_core import next_uint64

from solver.kernels.language import cache

__all__ = [
    "cache_modules_by_name",
    "compile_for",
    "compiling_time",
    "next_uint64",
    "seed_all",
    "seeded",
]


def cache_modules_by_name(prefix: str, version: str) -> None:
    """Makes `cache=True` safe for users' modules, whose names begin with `prefix`.

    numba would look for the modules' source files, which a worker may lack, and would judge
    staleness by one file's date. These modules' names hold a hash of all their code, so the name is
    a better key.
    """

    class Locator(caching._CacheLocator):  # type: ignore[misc]
        """Tells numba where a function's cache lies, and what makes it stale."""

        def __init__(self, function: Callable[..., Any]) -> None:
            self._module, self._line = function.__module__, function.__code__.co_firstlineno
            self._py_file = inspect.getfile(function)

        @classmethod
        def from_function(cls, function: Callable[..., Any], _: str) -> Any:
            return cls(function) if (function.__module__ or "").startswith(prefix) else None

        def get_cache_path(self) -> str:
            return str(cache.folder() / f"own-{version}" / self._module)

        def get_source_stamp(self) -> str:
            return self._module

        def get_disambiguator(self) -> str:
            return str(self._line)

    caching.CacheImpl._locator_classes.insert(0, Locator)


def compile_for(dispatcher: Any, *arguments: Any, **options: Any) -> None:
    """Compiles a user's function for these arguments, without calling it.

    The function will run without the GIL, so that Python can still take a Ctrl-C.
    """
    dispatcher.targetoptions["nogil"] = True
    kinds = tuple(map(dispatcher.typeof_pyval, arguments))
    dispatcher.get_call_template(kinds, {k: dispatcher.typeof_pyval(v) for k, v in options.items()})


class _Timer(event.TimingListener):  # type: ignore[misc]
    """Listens to numba, and reports how long each outermost compilation took in one thread."""

    def __init__(self, report: Callable[[float], None]) -> None:
        super().__init__()
        self._report, self._thread = report, threading.get_ident()

    def notify(self, happening: Any) -> None:
        if threading.get_ident() == self._thread:
            super().notify(happening)

    def on_end(self, happening: Any) -> None:
        super().on_end(happening)
        if not self._depth:
            self._report(self.duration)
            self._duration = 0.0


@contextmanager
def compiling_time(report: Callable[[float], None]) -> Iterator[None]:
    """Reports the seconds of each compilation in this thread, as it ends."""
    with event.install_listener("numba:compiler_lock", _Timer(report)):
        yield


def _generators() -> tuple[int, int]:
    return _helperlib.rnd_get_py_state_ptr(), _helperlib.rnd_get_np_state_ptr()


def seed_all(seed: int) -> None:
    """Seeds this thread's compiled forms of `random` and `numpy.random`."""
    # These two generators and NumPy's own use the same algorithm, so equal seeds would give equal
    # numbers. NumPy's own gets `seed` itself, and these get the next two.
    for offset, pointer in enumerate(_generators(), start=1):
        _helperlib.rnd_seed(pointer, (seed + offset) % 2**32)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seeds numba's two random generators for the block, and then restores their states."""
    pointers = _generators()
    states = [_helperlib.rnd_get_state(pointer) for pointer in pointers]
    seed_all(seed)
    try:
        yield
    finally:
        for pointer, state in zip(pointers, states, strict=True):
            _helperlib.rnd_set_state(pointer, state)

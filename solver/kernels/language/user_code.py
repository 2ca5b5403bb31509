"""Compiles users' own numba functions, and seeds the random generators that they use."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba import _helperlib
from numba.np.random.generator_core import next_uint64

__all__ = ["compile_for", "next_uint64", "seed_all", "seeded"]


def compile_for(dispatcher: Any, *arguments: Any, **options: Any) -> None:
    """Compiles a user's function for these arguments, without calling it.

    The function will run without the GIL, so that Python can still respond to Ctrl-C.
    """
    dispatcher.targetoptions["nogil"] = True
    kinds = tuple(map(dispatcher.typeof_pyval, arguments))
    dispatcher.get_call_template(kinds, {k: dispatcher.typeof_pyval(v) for k, v in options.items()})


def _generators() -> tuple[int, int]:
    return _helperlib.rnd_get_py_state_ptr(), _helperlib.rnd_get_np_state_ptr()


def seed_all(seed: int) -> None:
    """Seeds numba's versions of `random` and `numpy.random`, in this thread only."""
    # numba's two generators use the same algorithm as NumPy's own, so equal seeds would give equal
    # numbers. NumPy's generator is seeded elsewhere with `seed`, so numba's generators get
    # `seed + 1` and `seed + 2`.
    for offset, pointer in enumerate(_generators(), start=1):
        _helperlib.rnd_seed(pointer, (seed + offset) % 2**32)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seeds numba's two random generators for the `with` block, and then restores their states."""
    pointers = _generators()
    states = [_helperlib.rnd_get_state(pointer) for pointer in pointers]
    seed_all(seed)
    try:
        yield
    finally:
        for pointer, state in zip(pointers, states, strict=True):
            _helperlib.rnd_set_state(pointer, state)

"""Makes a function's `rng`, with the numbers of `numpy.random.default_rng(seed)`, but sooner.

NumPy spends most of that call on a `SeedSequence`, which hashes the seed into the generator's first
state. Here a kernel does the hashing, and the `SeedSequence` is built only if a user asks for it.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence

from solver.kernels.searches.seeding import first_state


def rng_for(seed: int) -> Generator:
    """NumPy's default generator for a signed 64-bit seed, which is read as an unsigned one."""
    sequence: Any = _LazySeedSequence(seed)
    return Generator(PCG64(sequence))


class _LazySeedSequence:
    """Stands in for a `SeedSequence`. A copy or a pickle of it is a real one.

    Only `type` tells the two apart. So a method must be called on the object, and not through the
    class as in `SeedSequence.spawn(sequence, 1)`.
    """

    # `isinstance` consults `__class__`, so code that asks for a `SeedSequence` accepts this object.
    __class__ = SeedSequence  # type: ignore[assignment]

    def __init__(self, seed: int) -> None:
        self._seed = seed

    @cached_property
    def _real(self) -> SeedSequence:
        return SeedSequence(self._seed % 2**64)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        if n_words == 4 and dtype is np.uint64:  # `PCG64` asks for this.
            return np.array(first_state(self._seed), np.int64).view(np.uint64)
        return self._real.generate_state(n_words, dtype)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def __reduce__(self) -> Any:
        return self._real.__reduce__()

    def __repr__(self) -> str:
        return repr(self._real)

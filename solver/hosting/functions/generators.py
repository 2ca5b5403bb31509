"""Handles random generators that outlive a run, such as the global one in `random`."""

import pickle
import random
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType

import numpy as np

from solver.hosting.functions import state

# The global generators, which `from random import shuffle` brings into a user's module.
_SEEDED = random.shuffle.__self__, np.random.shuffle.__self__  # type: ignore[attr-defined]


def seed_all(seed: int) -> None:
    """Seeds `random` and `numpy.random`."""
    random.seed(f"milesweep {seed}")
    np.random.seed(seed % 2**32)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seeds `random` and `numpy.random` for the block, and then restores their states."""
    python, numpy = random.getstate(), np.random.get_state(legacy=False)
    seed_all(seed)
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


class Kept:
    """The random generators held by a user's modules. Milesweep does not seed them for a run."""

    def __init__(self, modules: Iterable[ModuleType]) -> None:
        kinds = random.Random, np.random.Generator, np.random.RandomState
        variables = [
            (name, value)
            for module in modules
            for name, value in vars(module).items()
            if not name.startswith("__")
        ]
        self._unused = [
            (name, value, pickle.dumps(value))
            for name, value in state.reached(variables, through_code=True)
            if type(value) in kinds and value not in _SEEDED
        ]

    def drawn_from(self) -> list[str]:
        """The names of the generators that have been drawn from. Each name is returned once."""
        names = [name for name, kept, then in self._unused if pickle.dumps(kept) != then]
        if names:
            self._unused = [entry for entry in self._unused if entry[0] not in names]
        return names

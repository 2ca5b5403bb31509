"""The global random generators, from which published heuristics often draw."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


def seed_all(seed: int) -> None:
    """Seeds `random` and `numpy.random`."""
    random.seed(f"milesweep {seed}")
    np.random.seed(seed % 2**32)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seeds them for the block, and then puts them back as they were."""
    python, numpy = random.getstate(), np.random.get_state(legacy=False)
    seed_all(seed)
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)

"""The global random generators, from which published heuristics often draw."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seeds `random` and `numpy.random` for the block, and then puts them back as they were."""
    python, numpy = random.getstate(), np.random.get_state(legacy=False)
    random.seed(f"milesweep {seed}")
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)

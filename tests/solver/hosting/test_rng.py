"""A function's `rng` gives the same numbers as `numpy.random.default_rng` of its seed."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from solver.hosting.functions.rng import rng_for


@given(st.integers(-(2**63), 2**63 - 1))
@example(0)
@example(-1)
@example(2**32 - 1)
@example(2**32)
@example(-(2**63))
def test_the_first_state_is_numpys(seed):
    ours, numpys = rng_for(seed), np.random.default_rng(seed % 2**64)
    assert ours.bit_generator.state == numpys.bit_generator.state
    assert "_real" not in vars(_seeds(ours))  # The state came from the kernel.


def _seeds(rng):
    return rng.bit_generator.seed_seq


USES = {
    "spawn twice": lambda rng: [child.random() for _ in range(2) for child in rng.spawn(2)],
    "pickle": lambda rng: (rng.spawn(1), pickle.loads(pickle.dumps(rng)).spawn(1)[0].random())[1],
    "deepcopy": lambda rng: (copy.deepcopy(rng).spawn(1)[0].random(), rng.spawn(1)[0].random()),
    "reduce": lambda rng: _seeds(rng).__reduce__()[0],
    "jump": lambda rng: np.random.Generator(rng.bit_generator.jumped()).random(),
    "isinstance": lambda rng: isinstance(_seeds(rng), np.random.SeedSequence),
    "entropy": lambda rng: (_seeds(rng).entropy, repr(_seeds(rng))),
    "words": lambda rng: [
        _seeds(rng).generate_state(4, k).tolist() for k in (np.uint32, np.uint64)
    ],
    "another generator": lambda rng: np.random.Generator(np.random.Philox(_seeds(rng))).random(),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_the_seed_sequence_acts_as_numpys(use):
    assert use(rng_for(-5)) == use(np.random.default_rng(2**64 - 5))

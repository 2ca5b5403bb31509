"""The distributions of an activity's real duration. The mean is always the planned duration."""

import math

from solver.kernels.language.intrinsics import shift_right
from solver.kernels.language.jit import inline, kernel
from solver.kernels.scoring.rng import Rng, random_bits, uniform
from solver.model.operators import DISTRIBUTIONS

LOW, MEDIUM, HIGH, U1, U2, EXP, B1, B2 = map(
    DISTRIBUTIONS.index, ("low", "medium", "high", "u1", "u2", "exp", "b1", "b2")
)
# Every real duration is below this multiple of the planned duration, even under `exp`.
LONGEST = 40


@inline
def _beta_2_5(rng: Rng) -> float:
    """Draws from beta(2, 5), as the second smallest of six uniform numbers."""
    first = second = 2**32
    for _ in range(3):
        bits = random_bits(rng)
        for number in (shift_right(bits, 32), bits & 2**32 - 1):
            second = min(second, max(first, number))
            first = min(first, number)
    return (second + 0.5) * 2.0**-32


@kernel
def _gamma(rng: Rng, shape: float) -> float:
    """Draws from the gamma distribution, by Marsaglia and Tsang's method.

    The method needs a shape of at least 1. For a smaller shape, this function draws with shape + 1
    and scales the result down.
    """
    boost = (1 - uniform(rng)) ** (1 / shape) if shape < 1 else 1.0
    middle = shape + (shape < 1) - 1 / 3
    while True:
        radius = math.sqrt(-2 * math.log(1 - uniform(rng)))
        normal = radius * math.cos(2 * math.pi * uniform(rng))
        root = 1 + normal / math.sqrt(9 * middle)
        cube = root * root * root
        if cube > 0 and math.log(1 - uniform(rng)) < normal * normal / 2 + middle * (
            1 - cube + math.log(cube)
        ):
            return boost * middle * cube


@inline
def real_duration(rng: Rng, distribution: int, planned: float) -> float:
    """Draws an activity's real duration, in periods."""
    if distribution <= HIGH:
        spread = (distribution - LOW + 1) / 4
        return planned * (1 - spread + 3.5 * spread * _beta_2_5(rng))
    if distribution == U1:
        return planned + math.sqrt(planned) * (2 * uniform(rng) - 1)
    if distribution == U2:
        return 2 * planned * uniform(rng)
    if distribution == EXP:
        return -planned * math.log(1 - uniform(rng))
    shape = planned / 2 - 1 / 3 if distribution == B1 else 1 / 6
    part = _gamma(rng, shape)
    return planned * (0.5 + 1.5 * part / (part + _gamma(rng, 2 * shape)))

"""SplitMix64: integer arithmetic only, so that every CPU draws the same numbers."""

from solver.kernels.language.intrinsics import shift_right, wrapping_add, wrapping_multiply
from solver.kernels.language.jit import inline
from solver.kernels.language.structs import Struct

_INCREMENT = 0x9E3779B97F4A7C15 - 2**64
_FIRST_MIX = 0xBF58476D1CE4E5B9 - 2**64
_SECOND_MIX = 0x94D049BB133111EB - 2**64


class Rng(Struct):
    state: int = 0


@inline
def random_bits(rng: Rng) -> int:
    rng.state = bits = wrapping_add(rng.state, _INCREMENT)
    bits = wrapping_multiply(bits ^ shift_right(bits, 30), _FIRST_MIX)
    bits = wrapping_multiply(bits ^ shift_right(bits, 27), _SECOND_MIX)
    return bits ^ shift_right(bits, 31)


@inline
def below(rng: Rng, count: int) -> int:
    """Uniform in 0 .. count - 1, to within count / 2**32. Needs count < 2**31."""
    return shift_right(random_bits(rng), 32) * count >> 32


@inline
def uniform(rng: Rng) -> float:
    """In [0, 1)."""
    return shift_right(random_bits(rng), 11) * 2.0**-53

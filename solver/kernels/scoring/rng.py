"""The SplitMix64 generator. It uses only integers, so that every CPU draws the same numbers."""

from solver.kernels.language.intrinsics import shift_right, wrapping_add, wrapping_multiply
from solver.kernels.language.jit import inline
from solver.kernels.language.structs import Struct

_INCREMENT = 0x9E3779B97F4A7C15 - 2**64
_FIRST_MIX = 0xBF58476D1CE4E5B9 - 2**64
_SECOND_MIX = 0x94D049BB133111EB - 2**64


class Rng(Struct):
    """The state of a stream of random numbers."""

    state: int = 0


@inline
def random_bits(rng: Rng) -> int:
    rng.state = bits = wrapping_add(rng.state, _INCREMENT)
    bits = wrapping_multiply(bits ^ shift_right(bits, 30), _FIRST_MIX)
    bits = wrapping_multiply(bits ^ shift_right(bits, 27), _SECOND_MIX)
    return bits ^ shift_right(bits, 31)


@inline
def below(rng: Rng, count: int) -> int:
    """A random number from 0 to `count` - 1, where `count` is below 2**31.

    It is uniform to within count / 2**32.
    """
    return shift_right(random_bits(rng), 32) * count >> 32


@inline
def uniform(rng: Rng) -> float:
    """A random number from 0 up to, but not including, 1."""
    return shift_right(random_bits(rng), 11) * 2.0**-53

"""Hashes a seed into the first state of a user's `rng`, exactly as NumPy's `SeedSequence` does.

The method and its constants are those of Melissa O'Neill's `seed_seq_fe`. The seed is stirred into
a pool of four words, and the state is drawn from that pool. Every word here has 32 bits.
"""

from solver.kernels.language.intrinsics import shift_right, wrapping_multiply
from solver.kernels.language.jit import Entry, inline

_WORD = 2**32 - 1
# Each word is hashed with a different key. A key is the key before it times a factor.
_FIRST_KEY_IN, _FACTOR_IN = 0x43B0D7E5, 0x931E8875
_FIRST_KEY_OUT, _FACTOR_OUT = 0x8B51F9DD, 0x58F38DED
_OLD_WEIGHT, _NEW_WEIGHT = 0xCA01F9DD, 0x4973F715


@inline
def _times(first: int, second: int) -> int:
    return wrapping_multiply(first, second) & _WORD


@inline
def _hashed(word: int, key: int, factor: int) -> tuple[int, int]:
    """The hash of a word, and the key for the next word."""
    next_key = _times(key, factor)
    product = _times(word ^ key, next_key)
    return product ^ (product >> 16), next_key


@inline
def _stirred(word: int, source: int, key: int) -> tuple[int, int]:
    """`word` with the hash of `source` stirred into it, and the next key."""
    hashed, key = _hashed(source, key, _FACTOR_IN)
    mixed = (_times(word, _OLD_WEIGHT) - _times(hashed, _NEW_WEIGHT)) & _WORD
    return mixed ^ (mixed >> 16), key


@inline
def _drawn(low: int, high: int, key: int) -> tuple[int, int]:
    """64 bits of the state, from two words of the pool, and the next key."""
    low, key = _hashed(low, key, _FACTOR_OUT)
    high, key = _hashed(high, key, _FACTOR_OUT)
    return low | (high << 32), key


@Entry
def first_state(seed: int) -> tuple[int, int, int, int]:
    """The bits of `SeedSequence(seed).generate_state(4, uint64)`, as signed numbers."""
    a, key = _hashed(seed & _WORD, _FIRST_KEY_IN, _FACTOR_IN)
    b, key = _hashed(shift_right(seed, 32), key, _FACTOR_IN)
    c, key = _hashed(0, key, _FACTOR_IN)
    d, key = _hashed(0, key, _FACTOR_IN)
    # Each word in turn is stirred into the three others.
    b, key = _stirred(b, a, key)
    c, key = _stirred(c, a, key)
    d, key = _stirred(d, a, key)
    a, key = _stirred(a, b, key)
    c, key = _stirred(c, b, key)
    d, key = _stirred(d, b, key)
    a, key = _stirred(a, c, key)
    b, key = _stirred(b, c, key)
    d, key = _stirred(d, c, key)
    a, key = _stirred(a, d, key)
    b, key = _stirred(b, d, key)
    c, key = _stirred(c, d, key)
    first, key = _drawn(a, b, _FIRST_KEY_OUT)
    second, key = _drawn(c, d, key)
    third, key = _drawn(a, b, key)
    fourth, key = _drawn(c, d, key)
    return first, second, third, fourth

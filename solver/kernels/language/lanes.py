"""Machine-level operations on vectors of bytes, or of *shorts*, which have 16 bits.

A *cell* has the amounts of four resources in one period, and a *block* has 16 cells.
"""

from collections.abc import Callable
from types import NoneType
from typing import Any

from llvmlite import ir

from solver.kernels.language.intrinsics import Emitter, operation
from solver.kernels.language.spans import WORD, Ints

LANES = 16

_BIT, _I32 = ir.IntType(1), ir.IntType(32)


class _Lanes:
    """A vector type of `count` numbers of `bits` bits each, and the instructions to use it."""

    def __init__(self, e: Emitter, bits: int, count: int = LANES) -> None:
        self._e, self.words = e, count * bits // 64
        self.kind = ir.VectorType(ir.IntType(bits), count)

    def at(self, span: Any, offset: Any) -> Any:
        """A pointer to such a vector, at an offset in a span."""
        return self._e.pointer(span, offset, self.words, self.kind)

    def load(self, span: Any, offset: Any) -> Any:
        return self._e.ir.load(self.at(span, offset), align=8)

    def where(self, bits: Any, vector: Any) -> Any:
        """The vector, with zero in each lane whose bit is not set in `bits`."""
        count = self.kind.count
        chosen = self._e.ir.bitcast(
            self._e.ir.trunc(bits, ir.IntType(count)), ir.VectorType(_BIT, count)
        )
        return self._e.ir.select(chosen, vector, self.kind(None))


def _joined(e: Emitter, low: Any, high: Any) -> Any:
    """Joins two vectors into one vector of twice the length."""
    count = 2 * low.type.count
    return e.ir.shuffle_vector(low, high, ir.VectorType(_I32, count)(list(range(count))))


def _finder(bits: int) -> Callable[..., int]:
    """Makes the operation that finds periods without room, for amounts of `bits` bits."""

    @operation(int, Ints, int, int, int)
    def cells_above(e: Emitter, profile: Any, offset: Any, stride: Any, limit: Any) -> Any:
        """A bit for each cell of four blocks, set if any resource's amount is above `limit`."""
        cells, amounts = _Lanes(e, 4 * bits), _Lanes(e, bits, 4 * LANES)
        limits, above = e.ir.bitcast(e.spread(limit, cells.kind), amounts.kind), []
        for _ in range(4):
            use = amounts.load(profile, offset)
            excess = e.call(f"llvm.usub.sat.v64i{bits}", amounts.kind, use, limits)
            above.append(
                e.ir.icmp_unsigned("!=", e.ir.bitcast(excess, cells.kind), cells.kind(None))
            )
            offset = e.ir.add(offset, stride)
        return e.ir.bitcast(_joined(e, _joined(e, *above[:2]), _joined(e, *above[2:])), WORD)

    return cells_above


def _adder(bits: int) -> Callable[..., None]:
    """Makes the operation that books an activity, for amounts of `bits` bits."""

    @operation(NoneType, Ints, int, int, int)
    def add_to_cells(e: Emitter, profile: Any, offset: Any, amount: Any, chosen: Any) -> None:
        """Adds `amount` to some cells of a block. The low 16 bits of `chosen` say which cells."""
        cells = _Lanes(e, 4 * bits)
        added = cells.where(chosen, e.spread(amount, cells.kind))
        e.ir.store(e.ir.add(cells.load(profile, offset), added), cells.at(profile, offset), align=8)

    return add_to_cells


bytes_above, shorts_above = _finder(8), _finder(16)
add_to_bytes, add_to_shorts = _adder(8), _adder(16)


@operation(int, Ints, int, int)
def count_down(e: Emitter, counts: Any, offset: Any, chosen: Any) -> Any:
    """Takes 64 one-byte counters, and subtracts 1 from those whose bit is set in `chosen`.

    Returns a bit for each chosen counter that has reached 0.
    """
    lanes = _Lanes(e, 8, 64)
    left = e.ir.add(lanes.load(counts, offset), lanes.where(chosen, lanes.kind([-1] * 64)))
    e.ir.store(left, lanes.at(counts, offset), align=8)
    return e.ir.and_(e.ir.bitcast(e.ir.icmp_unsigned("==", left, lanes.kind(None)), WORD), chosen)


@operation(NoneType, Ints, int, int)
def set_byte(e: Emitter, words: Any, index: Any, value: Any) -> None:
    """Stores one byte. Here `index` counts bytes, not words."""
    byte = ir.IntType(8)
    word = e.pointer(words, e.ir.lshr(index, WORD(3)), 1, byte)
    e.ir.store(e.ir.trunc(value, byte), e.ir.gep(word, [e.ir.and_(index, WORD(7))]))


@operation(int, Ints, int, Ints, int)
def byte_distance(e: Emitter, first: Any, offset: Any, second: Any, at: Any) -> Any:
    """The sum of the absolute differences between two stretches of 128 bytes."""
    lanes, wide = _Lanes(e, 8, 128), ir.VectorType(_I32, 128)
    gaps = e.ir.sub(
        e.ir.zext(lanes.load(first, offset), wide), e.ir.zext(lanes.load(second, at), wide)
    )
    sizes = e.call("llvm.abs.v128i32", wide, gaps, _BIT(1))
    return e.ir.zext(e.call("llvm.vector.reduce.add.v128i32", _I32, sizes), WORD)

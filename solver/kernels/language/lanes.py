"""Machine-level operations on 16 narrow numbers at a time: bytes, or the 16 bits of *shorts*.

A *cell* is the amounts of four resources, as four such numbers in one word. A *block* is their use
in 16 periods: all of the first resource's, then the second's, and so on. This order needs nothing
shuffled between lanes, which is what processors without AVX-512 do slowly.
"""

from collections.abc import Callable
from types import NoneType
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from solver.kernels.language.intrinsics import QUAD, Emitter, operation
from solver.kernels.language.spans import WORD, Ints

LANES = 16
REACH = 64  # how far outside a block a stretch of periods may begin or end

_I32 = ir.IntType(32)


class _Lanes:
    def __init__(self, e: Emitter, bits: int) -> None:
        self._e, self._bits, self.words = e, bits, LANES * bits // 64
        self.kind = ir.VectorType(ir.IntType(bits), LANES)

    def at(self, span: Any, offset: Any, index: int = 0) -> Any:
        first = self._e.ir.add(offset, WORD(index * self.words))
        return self._e.pointer(span, first, self.words, self.kind)

    def load(self, span: Any, offset: Any, index: int = 0) -> Any:
        return self._e.ir.load(self.at(span, offset, index), align=8)

    def amounts(self, cell: Any) -> list[Any]:
        """Each of a cell's numbers, in every lane."""
        packed = self._e.ir.bitcast(cell, ir.VectorType(self.kind.element, 64 // self._bits))
        picks = [ir.VectorType(_I32, LANES)([index] * LANES) for index in range(QUAD)]
        return [self._e.ir.shuffle_vector(packed, packed, pick) for pick in picks]

    def excess(self, first: Any, second: Any) -> Any:
        return self._e.call(f"llvm.usub.sat.v{LANES}i{self._bits}", self.kind, first, second)

    def zeros(self, vector: Any) -> Any:
        """A bit for each lane that is 0."""
        equal = self._e.ir.icmp_unsigned("==", vector, self.kind(None))
        return self._e.ir.zext(self._e.ir.bitcast(equal, ir.IntType(LANES)), WORD)

    def from_lane(self, first: Any) -> Any:
        """All ones from a lane on. Reading it off a table is quicker than comparing."""
        builder, name, element = self._e.ir, f"ramp{self._bits}", self.kind.element
        values = [0] * REACH + [-1] * (REACH + LANES)
        table = builder.module.globals.get(name) or cgutils.global_constant(
            builder.module, name, ir.ArrayType(element, len(values))(values)
        )
        pointer = builder.gep(table, [WORD(0), builder.sub(WORD(REACH), first)], inbounds=True)
        return builder.load(builder.bitcast(pointer, self.kind.as_pointer()), align=1)


def _finder(bits: int) -> Callable[..., int]:
    @operation(int, Ints, int, int, int)
    def periods_above(e: Emitter, profile: Any, offset: Any, stride: Any, limit: Any) -> Any:
        """A bit for each period of four blocks: whether any use is above its limit in a cell."""
        lanes, within = _Lanes(e, bits), WORD(0)
        limits = lanes.amounts(limit)
        for block in range(4):
            over = [lanes.excess(lanes.load(profile, offset, k), limits[k]) for k in range(QUAD)]
            any_over = e.ir.or_(e.ir.or_(*over[:2]), e.ir.or_(*over[2:]))
            within = e.ir.or_(within, e.ir.shl(lanes.zeros(any_over), WORD(LANES * block)))
            offset = e.ir.add(offset, stride)
        return e.ir.not_(within)

    return periods_above


def _adder(bits: int) -> Callable[..., None]:
    @operation(NoneType, Ints, int, int, int, int)
    def add_to_periods(
        e: Emitter, profile: Any, offset: Any, cell: Any, first: Any, stop: Any
    ) -> None:
        """Adds a cell to a block's periods `first:stop`."""
        lanes = _Lanes(e, bits)
        chosen = e.ir.xor(lanes.from_lane(first), lanes.from_lane(stop))
        for k, amount in enumerate(lanes.amounts(cell)):
            total = e.ir.add(lanes.load(profile, offset, k), e.ir.and_(amount, chosen))
            e.ir.store(total, lanes.at(profile, offset, k), align=8)

    return add_to_periods


bytes_above, shorts_above = _finder(8), _finder(16)
add_to_bytes, add_to_shorts = _adder(8), _adder(16)


@operation(NoneType, Ints, int, Ints, int)
def narrow(e: Emitter, shorts: Any, offset: Any, words: Any, first: Any) -> None:
    """Stores 16 words as shorts."""
    lanes, kind = _Lanes(e, 16), ir.VectorType(WORD, LANES)
    wide = e.ir.load(e.pointer(words, first, LANES, kind), align=8)
    e.ir.store(e.ir.trunc(wide, lanes.kind), lanes.at(shorts, offset), align=8)


@operation(int, Ints, int, int, int)
def short_distance(e: Emitter, shorts: Any, first: Any, second: Any, count: Any) -> Any:
    """The sum of the differences between two stretches of `count` times 16 shorts below 2**15."""
    lanes, pairs = _Lanes(e, 16), ir.VectorType(_I32, LANES // 2)
    total = cgutils.alloca_once_value(e.ir, pairs(None))
    with cgutils.for_range(e.ir, count) as loop:
        step = e.ir.mul(loop.index, WORD(lanes.words))
        gap = e.ir.sub(*(lanes.load(shorts, e.ir.add(start, step)) for start in (first, second)))
        both = e.ir.bitcast(e.call("llvm.abs.v16i16", lanes.kind, gap, ir.IntType(1)(0)), pairs)
        halves = e.ir.and_(both, pairs([0xFFFF] * 8)), e.ir.lshr(both, pairs([16] * 8))
        e.ir.store(e.ir.add(e.ir.load(total), e.ir.add(*halves)), total)
    return e.ir.zext(e.call("llvm.vector.reduce.add.v8i32", _I32, e.ir.load(total)), WORD)

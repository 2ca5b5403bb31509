"""Machine-level operations on narrow numbers: bytes, or the 16 bits of *shorts*.

A *block* has four resources' amounts for 16 periods: all of the first resource's, then the
second's, and so on. It is worked on in two halves. This order needs nothing shuffled between lanes,
which processors without AVX-512 do slowly.
"""

from collections.abc import Callable
from types import NoneType
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from solver.kernels.language.intrinsics import Emitter, operation
from solver.kernels.language.spans import WORD, Ints

LANES = 16
REACH = 64  # how far outside a block a stretch of periods may begin or end

_EVEN_BLOCKS = 0x0000FFFF0000FFFF
_I32 = ir.IntType(32)


class _Lanes:
    def __init__(self, e: Emitter, bits: int, count: int = LANES) -> None:
        self._e, self._bits, self.words = e, bits, count * bits // 64
        self.kind = ir.VectorType(ir.IntType(bits), count)

    def at(self, span: Any, offset: Any, index: int = 0) -> Any:
        first = self._e.ir.add(offset, WORD(index * self.words))
        return self._e.pointer(span, first, self.words, self.kind)

    def load(self, span: Any, offset: Any, index: int = 0) -> Any:
        return self._e.ir.load(self.at(span, offset, index), align=8)

    def call(self, name: str, *vectors: Any) -> Any:
        return self._e.call(f"llvm.{name}.v{self.kind.count}i{self._bits}", self.kind, *vectors)

    def from_period(self, first: Any) -> Any:
        """All ones from a period on, for two resources. A table is quicker than comparing."""
        builder, name, element = self._e.ir, f"ramp{self._bits}", self.kind.element
        values = [0] * REACH + [-1] * (REACH + LANES)
        table = builder.module.globals.get(name) or cgutils.global_constant(
            builder.module, name, ir.ArrayType(element, len(values))(values)
        )
        pointer = builder.gep(table, [WORD(0), builder.sub(WORD(REACH), first)], inbounds=True)
        once = builder.load(
            builder.bitcast(pointer, ir.VectorType(element, LANES).as_pointer()), align=1
        )
        return builder.shuffle_vector(
            once, once, ir.VectorType(_I32, 2 * LANES)([*range(LANES)] * 2)
        )


def _finder(bits: int) -> Callable[..., int]:
    @operation(int, Ints, int, int, Ints, int)
    def overflows(e: Emitter, profile: Any, offset: Any, stride: Any, biases: Any, at: Any) -> Any:
        """A bit for each period of four blocks: whether any use plus its bias fills its lane."""
        lanes, found = _Lanes(e, bits, 2 * LANES), []
        bias = [lanes.load(biases, at, half) for half in range(2)]
        for _ in range(4):
            sums = [
                lanes.call("uadd.sat", bias[h], lanes.load(profile, offset, h)) for h in range(2)
            ]
            full = e.ir.icmp_signed("==", lanes.call("umax", *sums), lanes.kind([-1] * 2 * LANES))
            found.append(e.ir.zext(e.ir.bitcast(full, _I32), WORD))
            offset = e.ir.add(offset, stride)
        # Each block has given two sets of 16 bits, which fold onto each other.
        even, odd = (e.ir.or_(found[b], e.ir.shl(found[b + 2], WORD(32))) for b in range(2))
        even = e.ir.and_(e.ir.or_(even, e.ir.lshr(even, WORD(LANES))), WORD(_EVEN_BLOCKS))
        odd = e.ir.and_(e.ir.or_(odd, e.ir.shl(odd, WORD(LANES))), WORD(~_EVEN_BLOCKS))
        return e.ir.or_(even, odd)

    return overflows


def _adder(bits: int) -> Callable[..., None]:
    @operation(NoneType, Ints, int, Ints, int, int, int)
    def add_to_periods(
        e: Emitter, profile: Any, offset: Any, amounts: Any, at: Any, first: Any, stop: Any
    ) -> None:
        """Adds a block of amounts to a block's periods `first:stop`."""
        lanes = _Lanes(e, bits, 2 * LANES)
        chosen = e.ir.xor(lanes.from_period(first), lanes.from_period(stop))
        added = [e.ir.and_(lanes.load(amounts, at, half), chosen) for half in range(2)]
        for half in range(2):
            total = e.ir.add(lanes.load(profile, offset, half), added[half])
            e.ir.store(total, lanes.at(profile, offset, half), align=8)

    return add_to_periods


full_bytes, full_shorts = _finder(8), _finder(16)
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

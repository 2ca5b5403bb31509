"""`Vector`: several whole numbers that kernels hold and work on as one value.

Each number is in a *lane*. A `Mask` has a yes or a no for each lane. The operations are plain LLVM,
which splits a vector over whatever registers the CPU has.
"""

from types import NoneType
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from solver.kernels.language.intrinsics import Emitter, operation
from solver.kernels.language.spans import WORD, Ints
from solver.kernels.language.structs import register_type

WIDTH = 16  # The number of lanes.
_NUMBERS, _FLAGS = ir.VectorType(WORD, WIDTH), ir.VectorType(ir.IntType(1), WIDTH)


class Vector:
    """The annotation of `WIDTH` 64-bit integers."""


class Mask:
    """The annotation of `WIDTH` booleans."""


class _VectorType(types.Type):  # type: ignore[misc]
    """numba's type for a `Vector` or a `Mask`."""

    def __init__(self, name: str, in_llvm: Any) -> None:
        self.in_llvm = in_llvm
        super().__init__(name)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.in_llvm)


register_type(Vector, _VectorType("Vector", _NUMBERS))
register_type(Mask, _VectorType("Mask", _FLAGS))


@operation(Vector, Ints, int)
def row(e: Emitter, table: Any, index: Any) -> Any:
    """Loads a row of a table whose rows are vectors."""
    return e.ir.load(e.pointer(table, e.ir.mul(index, WORD(WIDTH)), WIDTH, _NUMBERS), align=8)


@operation(NoneType, Ints, int, Vector)
def set_row(e: Emitter, table: Any, index: Any, vector: Any) -> None:
    e.ir.store(vector, e.pointer(table, e.ir.mul(index, WORD(WIDTH)), WIDTH, _NUMBERS), align=8)


@operation(Vector, int)
def filled(e: Emitter, number: Any) -> Any:
    """Returns a vector with `number` in every lane."""
    return e.spread(number, _NUMBERS)


@operation(Vector, Vector, Vector)
def plus(e: Emitter, first: Any, second: Any) -> Any:
    return e.ir.add(first, second)


@operation(Vector, Vector, Vector)
def minus(e: Emitter, first: Any, second: Any) -> Any:
    return e.ir.sub(first, second)


@operation(Vector, Vector, Vector)
def larger(e: Emitter, first: Any, second: Any) -> Any:
    return e.call(f"llvm.smax.v{WIDTH}i64", _NUMBERS, first, second)


@operation(Vector, Vector, Vector)
def smaller(e: Emitter, first: Any, second: Any) -> Any:
    return e.call(f"llvm.smin.v{WIDTH}i64", _NUMBERS, first, second)


@operation(Vector, Vector, int)
def masked_bits(e: Emitter, vector: Any, bits: Any) -> Any:
    """Applies `& bits` to each lane."""
    return e.ir.and_(vector, e.spread(bits, _NUMBERS))


@operation(Vector, Vector, int)
def shifted_down(e: Emitter, vector: Any, count: Any) -> Any:
    return e.ir.lshr(vector, e.spread(count, _NUMBERS))


@operation(Mask, Vector, Vector)
def above(e: Emitter, first: Any, second: Any) -> Any:
    return e.ir.icmp_signed(">", first, second)


@operation(Vector, Mask, Vector, Vector)
def where(e: Emitter, mask: Any, if_yes: Any, if_no: Any) -> Any:
    return e.ir.select(mask, if_yes, if_no)


@operation(bool, Mask)
def in_any_lane(e: Emitter, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return e.ir.icmp_unsigned("!=", e.ir.bitcast(mask, bits), bits(0))

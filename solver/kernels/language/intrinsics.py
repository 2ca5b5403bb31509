"""Every machine-level operation, as plain LLVM that compiles for any CPU.

A *quad* is the amounts of four resources: four bytes (a *cell*) on the vector path, four words on
the general one. A *line* is 16 cells, which is 8 words or one cache line. Offsets count words.
"""

import time
from collections.abc import Callable
from types import NoneType
from typing import Any, TypeVar

from llvmlite import ir
from numba.core import cgutils

from solver.kernels.language.jit import callable_in_kernels
from solver.kernels.language.spans import WORD, Ints, address
from solver.kernels.language.structs import numba_type

QUAD = 4
LINE = 8
CELLS = 16

T = TypeVar("T")
_BIT, _BYTE, _I32 = ir.IntType(1), ir.IntType(8), ir.IntType(32)
_LINE = ir.VectorType(_I32, CELLS)
_WORDS = ir.VectorType(WORD, QUAD)


class _Emitter:
    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.ir = context, builder

    def call(self, name: str, returns: Any, *args: Any) -> Any:
        kind = ir.FunctionType(returns, [argument.type for argument in args])
        return self.ir.call(cgutils.get_or_insert_function(self.ir.module, kind, name), args)

    def pointer(self, span: Any, offset: Any, words: int, kind: Any) -> Any:
        pointer = address(self.context, self.ir, span, offset, WORD(words))
        return self.ir.bitcast(pointer, kind.as_pointer())

    def line(self, span: Any, offset: Any) -> Any:
        return self.ir.load(self.pointer(span, offset, LINE, _LINE), align=8)

    def words(self, span: Any, offset: Any) -> Any:
        return self.ir.load(self.pointer(span, offset, QUAD, _WORDS), align=8)

    def word(self, span: Any, offset: Any) -> Any:
        return self.ir.load(self.pointer(span, offset, 1, WORD))

    def spread(self, word: Any, kind: Any = _LINE) -> Any:
        element = word if kind.element == WORD else self.ir.trunc(word, kind.element)
        first = self.ir.insert_element(kind(ir.Undefined), element, _I32(0))
        return self.ir.shuffle_vector(first, first, ir.VectorType(_I32, kind.count)(None))

    def join(self, low: Any, high: Any) -> Any:
        count = 2 * low.type.count
        return self.ir.shuffle_vector(low, high, ir.VectorType(_I32, count)(list(range(count))))


def _operation(returns: type[T], *arguments: Any) -> Callable[[Any], Callable[..., T]]:
    signature = numba_type(returns)(*map(numba_type, arguments))

    def define(emit: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return emit(_Emitter(context, builder), *args)

        return callable_in_kernels(emit.__name__, signature, generate)

    return define


@_operation(int, int)
def trailing_zeros(e: _Emitter, bits: Any) -> Any:
    """64 for 0."""
    return e.ir.cttz(bits, _BIT(0))


@_operation(int, int)
def leading_zeros(e: _Emitter, bits: Any) -> Any:
    return e.ir.ctlz(bits, _BIT(0))


@_operation(int, int, int)
def shift_right(e: _Emitter, bits: Any, count: Any) -> Any:
    """Shifts zeros in, where `>>` copies the sign."""
    return e.ir.lshr(bits, count)


@_operation(int, int, int)
def wrapping_add(e: _Emitter, first: Any, second: Any) -> Any:
    return e.ir.add(first, second)


@_operation(int, int, int)
def wrapping_multiply(e: _Emitter, first: Any, second: Any) -> Any:
    return e.ir.mul(first, second)


@_operation(int, bool, int, int)
def choose(e: _Emitter, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A conditional that must not become a branch, because no predictor could learn it."""
    chosen = e.ir.select(condition, if_true, if_false)
    chosen.set_metadata("unpredictable", e.ir.module.add_metadata([]))
    return chosen


@_operation(int, Ints, int, int, int)
def cells_above(e: _Emitter, lines: Any, offset: Any, stride: Any, limit: Any) -> Any:
    """A bit for each cell of four lines: whether any of its bytes is above that of `limit`."""
    as_bytes = ir.VectorType(_BYTE, 4 * CELLS)
    limits = e.ir.bitcast(e.spread(limit), as_bytes)
    above = []
    for _ in range(4):
        line = e.ir.bitcast(e.line(lines, offset), as_bytes)
        excess = e.call("llvm.usub.sat.v64i8", as_bytes, line, limits)
        above.append(e.ir.icmp_unsigned("!=", e.ir.bitcast(excess, _LINE), _LINE(None)))
        offset = e.ir.add(offset, stride)
    return e.ir.bitcast(e.join(e.join(*above[:2]), e.join(*above[2:])), WORD)


@_operation(NoneType, Ints, int, int, int)
def add_to_cells(e: _Emitter, lines: Any, offset: Any, amount: Any, mask: Any) -> None:
    """Adds `amount` to the cells of a line whose bit is set among the low 16 of `mask`."""
    chosen = e.ir.bitcast(e.ir.trunc(mask, ir.IntType(CELLS)), ir.VectorType(_BIT, CELLS))
    total = e.ir.add(e.line(lines, offset), e.ir.select(chosen, e.spread(amount), _LINE(None)))
    e.ir.store(total, e.pointer(lines, offset, LINE, _LINE), align=8)


@_operation(NoneType, Ints, int, int, int)
def set_cell(e: _Emitter, lines: Any, offset: Any, index: Any, value: Any) -> None:
    cell = e.ir.gep(e.pointer(lines, offset, LINE, _I32), [index])
    e.ir.store(e.ir.trunc(value, _I32), cell)


@_operation(bool, Ints, int, Ints, int)
def words_above(e: _Emitter, words: Any, offset: Any, limits: Any, first: Any) -> Any:
    """Whether any word of a quad is above its limit."""
    above = e.ir.icmp_signed(">", e.words(words, offset), e.words(limits, first))
    mask = ir.IntType(QUAD)
    return e.ir.icmp_unsigned("!=", e.ir.bitcast(above, mask), mask(0))


@_operation(NoneType, Ints, int, Ints, int, int)
def add_to_words(e: _Emitter, words: Any, offset: Any, amounts: Any, first: Any, sign: Any) -> None:
    """Adds a quad of amounts to a quad of words, or subtracts it if `sign` is negative."""
    old, amount = e.words(words, offset), e.words(amounts, first)
    subtract = e.ir.icmp_signed("<", sign, WORD(0))
    total = e.ir.select(subtract, e.ir.sub(old, amount), e.ir.add(old, amount))
    e.ir.store(total, e.pointer(words, offset, QUAD, _WORDS), align=8)


@_operation(NoneType, Ints, int, Ints, Ints, Ints)
def raise_to_sums(e: _Emitter, most: Any, first: Any, rows: Any, values: Any, table: Any) -> None:
    """For four k from `first`: raises most[k] to values[r] + table[r][k], for each r in rows."""
    width = e.ir.extract_value(most, 1)
    largest = cgutils.alloca_once_value(e.ir, e.words(most, first))
    with cgutils.for_range(e.ir, e.ir.extract_value(rows, 1)) as loop:
        row = e.word(rows, loop.index)
        entries = e.words(table, e.ir.add(e.ir.mul(row, width), first))
        sums = e.ir.add(entries, e.spread(e.word(values, row), _WORDS))
        e.ir.store(e.call("llvm.smax.v4i64", _WORDS, e.ir.load(largest), sums), largest)
    e.ir.store(e.ir.load(largest), e.pointer(most, first, QUAD, _WORDS), align=8)


@_operation(NoneType, Ints, int, Ints, int, int)
def move_words(e: _Emitter, target: Any, to: Any, source: Any, start: Any, count: Any) -> None:
    """`target[to : to + count] = source[start : start + count]`; the two may overlap."""
    into = address(e.context, e.ir, target, to, count)
    cgutils.raw_memmove(e.ir, into, address(e.context, e.ir, source, start, count), count, 8)


@_operation(NoneType, Ints, int)
def clear_words(e: _Emitter, target: Any, count: Any) -> None:
    into = address(e.context, e.ir, target, WORD(0), count)
    cgutils.memset(e.ir, into, e.ir.mul(count, WORD(8)), 0)


@_operation(int, Ints, int)
def exchange_atomically(e: _Emitter, word: Any, value: Any) -> Any:
    return e.ir.atomic_rmw("xchg", e.pointer(word, WORD(0), 1, WORD), value, "acq_rel")


@_operation(float)
def clock(e: _Emitter) -> Any:
    """Monotonic seconds."""
    timespec = cgutils.alloca_once(e.ir, WORD, size=2)
    e.call("clock_gettime", _I32, _I32(time.CLOCK_MONOTONIC), timespec)
    seconds, nanoseconds = (
        e.ir.sitofp(e.ir.load(e.ir.gep(timespec, [WORD(index)])), ir.DoubleType())
        for index in range(2)
    )
    return e.ir.fadd(seconds, e.ir.fmul(nanoseconds, ir.DoubleType()(1e-9)))

"""Machine-level operations on words, as plain LLVM that compiles for any CPU.

A *word* is 64 bits, and offsets count words. A *quad* is four words, which hold the amounts of four
resources. A *line* is a cache line of 8 words.

The functions here run while a kernel is being compiled. Where the kernel calls such a function, the
function writes the instructions that replace the call. Its arguments are therefore LLVM values, not
numbers.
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

T = TypeVar("T")
_BIT, _I32 = ir.IntType(1), ir.IntType(32)
_WORDS = ir.VectorType(WORD, QUAD)


class Emitter:
    """Writes LLVM instructions. `ir` is llvmlite's builder, and the methods are shorthands."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.ir = context, builder

    def call(self, name: str, returns: Any, *args: Any) -> Any:
        """Calls a function of LLVM or of the C library, by name."""
        kind = ir.FunctionType(returns, [argument.type for argument in args])
        return self.ir.call(cgutils.get_or_insert_function(self.ir.module, kind, name), args)

    def pointer(self, span: Any, offset: Any, words: int, kind: Any) -> Any:
        """The address of `span[offset]` as a pointer to `kind`, which covers `words` words."""
        pointer = address(self.context, self.ir, span, offset, WORD(words))
        return self.ir.bitcast(pointer, kind.as_pointer())

    def words(self, span: Any, offset: Any) -> Any:
        """Loads four consecutive words, starting at `span[offset]`, as one vector."""
        return self.ir.load(self.pointer(span, offset, QUAD, _WORDS), align=8)

    def word(self, span: Any, offset: Any) -> Any:
        """Loads one word."""
        return self.ir.load(self.pointer(span, offset, 1, WORD))

    def spread(self, word: Any, kind: Any) -> Any:
        """A vector of type `kind` with `word` in every lane."""
        element = word if kind.element == WORD else self.ir.trunc(word, kind.element)
        first = self.ir.insert_element(kind(ir.Undefined), element, _I32(0))
        return self.ir.shuffle_vector(first, first, ir.VectorType(_I32, kind.count)(None))


def operation(returns: type[T], *arguments: Any) -> Callable[[Any], Callable[..., T]]:
    """A decorator that lets kernels call a function. The function must emit LLVM instructions.

    `returns` and `arguments` are the types that the kernels see.
    """
    signature = numba_type(returns)(*map(numba_type, arguments))

    def define(emit: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return emit(Emitter(context, builder), *args)

        return callable_in_kernels(emit.__name__, signature, generate)

    return define


@operation(int, int)
def trailing_zeros(e: Emitter, bits: Any) -> Any:
    """The position of the lowest set bit, or 64 if none is set."""
    return e.ir.cttz(bits, _BIT(0))


@operation(int, int)
def leading_zeros(e: Emitter, bits: Any) -> Any:
    return e.ir.ctlz(bits, _BIT(0))


@operation(int, int, int)
def shift_right(e: Emitter, bits: Any, count: Any) -> Any:
    """Shifts right and fills with zeros, whereas `>>` fills with the sign bit."""
    return e.ir.lshr(bits, count)


@operation(int, int, int)
def wrapping_add(e: Emitter, first: Any, second: Any) -> Any:
    """Adds modulo 2**64. With a plain `+`, the compiler may assume that nothing overflows."""
    return e.ir.add(first, second)


@operation(int, int, int)
def wrapping_multiply(e: Emitter, first: Any, second: Any) -> Any:
    """Multiplies modulo 2**64."""
    return e.ir.mul(first, second)


@operation(int, bool, int, int)
def choose(e: Emitter, condition: Any, if_true: Any, if_false: Any) -> Any:
    """`if_true if condition else if_false`, without a branch that the CPU would mispredict."""
    chosen = e.ir.select(condition, if_true, if_false)
    chosen.set_metadata("unpredictable", e.ir.module.add_metadata([]))
    return chosen


@operation(int, Ints, int)
def read_again(e: Emitter, words: Any, offset: Any) -> Any:
    """Reads `words[offset]` from memory, even where the compiler already knows its value."""
    return e.ir.load_atomic(e.pointer(words, offset, 1, WORD), "monotonic", 8)


@operation(bool, Ints, int, Ints, int)
def words_above(e: Emitter, words: Any, offset: Any, limits: Any, first: Any) -> Any:
    """Whether any word of a quad is above its limit."""
    above = e.ir.icmp_signed(">", e.words(words, offset), e.words(limits, first))
    mask = ir.IntType(QUAD)
    return e.ir.icmp_unsigned("!=", e.ir.bitcast(above, mask), mask(0))


@operation(NoneType, Ints, int, Ints, int, int)
def add_to_words(e: Emitter, words: Any, offset: Any, amounts: Any, first: Any, sign: Any) -> None:
    """Adds a quad of amounts to a quad of words, or subtracts it if `sign` is negative."""
    old, amount = e.words(words, offset), e.words(amounts, first)
    subtract = e.ir.icmp_signed("<", sign, WORD(0))
    total = e.ir.select(subtract, e.ir.sub(old, amount), e.ir.add(old, amount))
    e.ir.store(total, e.pointer(words, offset, QUAD, _WORDS), align=8)


@operation(int, Ints, int, int, int)
def guarded(e: Emitter, words: Any, offset: Any, bias: Any, guards: Any) -> Any:
    """Adds `bias` to each of the 8 words from `offset` on, without storing the sums.

    Returns a bit for each word, which is set if the sum has any bit of `guards` set.
    """
    kind = ir.VectorType(WORD, LINE)
    sums = e.ir.add(e.ir.load(e.pointer(words, offset, LINE, kind), align=8), e.spread(bias, kind))
    is_set = e.ir.icmp_unsigned("!=", e.ir.and_(sums, e.spread(guards, kind)), kind(None))
    return e.ir.zext(e.ir.bitcast(is_set, ir.IntType(LINE)), WORD)


@operation(NoneType, Ints, int, int, int)
def add_to_stretch(e: Emitter, words: Any, offset: Any, count: Any, amount: Any) -> None:
    """Adds `amount` to each of `count` words, from `offset` on.

    Up to four further words are read and written back unchanged, so the span must include them.
    """
    amounts, whole = e.spread(amount, _WORDS), e.ir.and_(count, WORD(-QUAD))

    def add(index: Any, vector: Any) -> None:
        at = e.ir.add(offset, index)
        e.ir.store(
            e.ir.add(e.words(words, at), vector), e.pointer(words, at, QUAD, _WORDS), align=8
        )

    with cgutils.for_range_slice(e.ir, WORD(0), whole, WORD(QUAD)) as (index, _):
        add(index, amounts)
    rest = e.ir.icmp_signed(
        "<", _WORDS(list(range(QUAD))), e.spread(e.ir.sub(count, whole), _WORDS)
    )
    add(whole, e.ir.select(rest, amounts, _WORDS(None)))


@operation(NoneType, Ints, int, Ints, Ints, Ints)
def raise_to_sums(e: Emitter, most: Any, first: Any, rows: Any, values: Any, table: Any) -> None:
    """Sets `most[k] = max(most[k], values[r] + table[r][k])` for each r in `rows`.

    It does so for four values of k at once, beginning with `first`.
    """
    width = e.ir.extract_value(most, 1)
    largest = cgutils.alloca_once_value(e.ir, e.words(most, first))
    with cgutils.for_range(e.ir, e.ir.extract_value(rows, 1)) as loop:
        row = e.word(rows, loop.index)
        entries = e.words(table, e.ir.add(e.ir.mul(row, width), first))
        sums = e.ir.add(entries, e.spread(e.word(values, row), _WORDS))
        e.ir.store(e.call("llvm.smax.v4i64", _WORDS, e.ir.load(largest), sums), largest)
    e.ir.store(e.ir.load(largest), e.pointer(most, first, QUAD, _WORDS), align=8)


@operation(NoneType, Ints, int, Ints, int, int)
def move_words(e: Emitter, target: Any, to: Any, source: Any, start: Any, count: Any) -> None:
    """`target[to : to + count] = source[start : start + count]`; the two may overlap."""
    into = address(e.context, e.ir, target, to, count)
    cgutils.raw_memmove(e.ir, into, address(e.context, e.ir, source, start, count), count, 8)


@operation(NoneType, Ints, int)
def clear_words(e: Emitter, target: Any, count: Any) -> None:
    """Sets the first `count` words to 0."""
    into = address(e.context, e.ir, target, WORD(0), count)
    cgutils.memset(e.ir, into, e.ir.mul(count, WORD(8)), 0)


@operation(int, Ints, int)
def exchange_atomically(e: Emitter, word: Any, value: Any) -> Any:
    """Atomically stores `value` in `word[0]` and returns the old value. Locks are built on this."""
    return e.ir.atomic_rmw("xchg", e.pointer(word, WORD(0), 1, WORD), value, "acq_rel")


@operation(float)
def clock(e: Emitter) -> Any:
    """Seconds on the same monotonic clock that `Session` reads."""
    timespec = cgutils.alloca_once(e.ir, WORD, size=2)
    e.call("clock_gettime", _I32, _I32(time.CLOCK_MONOTONIC), timespec)
    seconds, nanoseconds = (
        e.ir.sitofp(e.ir.load(e.ir.gep(timespec, [WORD(index)])), ir.DoubleType())
        for index in range(2)
    )
    return e.ir.fadd(seconds, e.ir.fmul(nanoseconds, ir.DoubleType()(1e-9)))

"""The *spans* `Ints` and `Floats`. A span is a kernel's view of an array: address and length.

Unlike numba's arrays, spans have no reference count and no negative indices, so indexing is a
single instruction. With `NUMBA_BOUNDSCHECK=1`, every index is checked.
"""

import ctypes
import operator
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import NativeValue, intrinsic, lower_builtin, models, register_model, unbox

WORD = ir.IntType(64)
_LINE_WORDS = 8


class Ints(Protocol):
    """The annotation of a span of 64-bit integers. Python passes a NumPy array for it."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


class Floats(Protocol):
    """The annotation of a span of 64-bit floats."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> float: ...
    def __setitem__(self, index: int, value: float, /) -> None: ...


def ints(values: Iterable[int]) -> Any:
    return np.fromiter(values, np.int64)


def zeros(count: int) -> Any:
    return np.zeros(count, np.int64)


def address_of(array: Any) -> int:
    """The address of an array's data. The array must be contiguous.

    This is several times quicker than `array.ctypes.data`.
    """
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


def aligned_zeros(count: int) -> Any:
    """An array of zeros that starts on a cache line, so that no 64-byte load spans two lines."""
    padded = np.zeros(count + _LINE_WORDS, np.int64)
    skip = -(address_of(padded) // 8) % _LINE_WORDS
    return padded[skip : skip + count]


def float_zeros(count: int) -> Any:
    return np.zeros(count, np.float64)


class SpanType(types.Type):  # type: ignore[misc]
    """numba's type for a span."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Span[{dtype}]")


@register_model(SpanType)
class _SpanModel(models.StructModel):  # type: ignore[misc]
    """Tells numba what a span is made of: a pointer and a size."""

    def __init__(self, manager: Any, span: SpanType) -> None:
        members = [("data", types.CPointer(span.dtype)), ("size", types.int64)]
        super().__init__(manager, span, members)


@unbox(SpanType)
def _unbox(span: SpanType, array: Any, c: Any) -> Any:
    """Emits the conversion of a contiguous NumPy array to a span, for calls from Python."""
    kind = types.Array(span.dtype, 1, "C")
    unboxed = c.unbox(kind, array)
    parts = c.context.make_array(kind)(c.context, c.builder, unboxed.value)
    native = c.context.get_value_type(span)
    value = cgutils.make_anonymous_struct(c.builder, [parts.data, parts.nitems], native)
    return NativeValue(value, is_error=unboxed.is_error, cleanup=unboxed.cleanup)


def address(context: Any, builder: Any, span: Any, index: Any, words: Any = None) -> Any:
    """Emits the address of `span[index]`. Any bounds check covers `words` elements from there."""
    if config.BOUNDSCHECK:
        size = builder.extract_value(span, 1)
        end = builder.add(index, WORD(1) if words is None else words)
        outside = builder.or_(
            builder.icmp_unsigned(">", index, end), builder.icmp_unsigned(">", end, size)
        )
        with cgutils.if_unlikely(builder, outside):
            context.call_conv.return_user_exc(builder, IndexError, ("outside a span",))
    return builder.gep(builder.extract_value(span, 0), [index], inbounds=True)


@intrinsic
def part(_: Any, span: Any, start: Any, stop: Any) -> Any:
    """`span[start:stop]`, sharing its memory."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        size = builder.sub(args[2], args[1])
        data = address(context, builder, args[0], args[1], size)
        return builder.insert_value(builder.insert_value(args[0], data, 0), size, 1)

    return span(span, types.int64, types.int64), emit


def _viewer(readonly: bool) -> Any:
    """Makes the operation that views a span as an array. The array is read-only if `readonly`."""

    @intrinsic
    def view(_: Any, span: Any) -> Any:
        """The span as a numba array that shares its memory, for users' compiled code."""
        kind = types.Array(span.dtype, 1, "C", readonly=readonly)

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            data, size = (builder.extract_value(args[0], index) for index in range(2))
            array = context.make_array(kind)(context, builder)
            context.populate_array(
                array, data=data, shape=[size], strides=[WORD(8)], itemsize=WORD(8), meminfo=None
            )
            return array._getvalue()

        return kind(span), emit

    return view


as_array, as_constant = _viewer(readonly=False), _viewer(readonly=True)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):  # type: ignore[misc]
    """Tells numba the type of `span[index]`. `_load` emits the instructions."""

    def generic(self, args: Any, _: Any) -> Any:
        return args[0].dtype(args[0], types.int64) if isinstance(args[0], SpanType) else None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):  # type: ignore[misc]
    """Tells numba the types in `span[index] = value`. `_store` emits the instructions."""

    def generic(self, args: Any, _: Any) -> Any:
        span = args[0]
        return types.void(span, types.int64, span.dtype) if isinstance(span, SpanType) else None


@infer_global(len)
class _Length(AbstractTemplate):  # type: ignore[misc]
    """Tells numba the type of `len(span)`. `_size` emits the instructions."""

    def generic(self, args: Any, _: Any) -> Any:
        return types.int64(args[0]) if isinstance(args[0], SpanType) else None


@lower_builtin(operator.getitem, SpanType, types.int64)
def _load(context: Any, builder: Any, _: Any, args: Any) -> Any:
    return builder.load(address(context, builder, *args))


@lower_builtin(operator.setitem, SpanType, types.int64, types.Number)
def _store(context: Any, builder: Any, _: Any, args: Any) -> None:
    builder.store(args[2], address(context, builder, args[0], args[1]))


@lower_builtin(len, SpanType)
def _size(context: Any, builder: Any, _: Any, args: Any) -> Any:
    return builder.extract_value(args[0], 1)

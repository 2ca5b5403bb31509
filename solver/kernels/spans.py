"""`Ints` and `Floats`: a NumPy buffer as kernels see it, an address and a length.

Unlike numba's arrays they have no reference count and no negative indices, so indexing is a single
instruction. `NUMBA_BOUNDSCHECK=1` checks every index.
"""

import operator
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WORD = ir.IntType(64)
_LINE_WORDS = 8


class Ints(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


class Floats(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> float: ...
    def __setitem__(self, index: int, value: float, /) -> None: ...


def ints(values: Iterable[int]) -> Any:
    return np.fromiter(values, np.int64)


def zeros(count: int) -> Any:
    return np.zeros(count, np.int64)


def aligned_zeros(count: int) -> Any:
    """Starts on a cache line, so that a 64-byte vector never straddles two."""
    padded = np.zeros(count + _LINE_WORDS, np.int64)
    skip = -(padded.ctypes.data // 8) % _LINE_WORDS
    return padded[skip : skip + count]


def float_zeros(count: int) -> Any:
    return np.zeros(count, np.float64)


class SpanType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Span[{dtype}]")


@register_model(SpanType)
class _SpanModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, span: SpanType) -> None:
        members = [("data", types.CPointer(span.dtype)), ("size", types.int64)]
        super().__init__(manager, span, members)


def address(context: Any, builder: Any, span: Any, index: Any, words: Any = None) -> Any:
    """Emits the address of `span[index]`, where `words` elements are about to be touched."""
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
def _load(_: Any, span: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(address(context, builder, *args))

    return span.dtype(span, types.int64), emit


@intrinsic
def _store(_: Any, span: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], address(context, builder, args[0], args[1]))

    return types.void(span, types.int64, span.dtype), emit


@intrinsic
def _size(_: Any, span: Any) -> Any:
    return types.int64(span), lambda _, builder, __, args: builder.extract_value(args[0], 1)


@intrinsic
def part(_: Any, span: Any, start: Any, stop: Any) -> Any:
    """`span[start:stop]`, sharing its memory."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        size = builder.sub(args[2], args[1])
        data = address(context, builder, args[0], args[1], size)
        return builder.insert_value(builder.insert_value(args[0], data, 0), size, 1)

    return span(span, types.int64, types.int64), emit


_OPTIONS = {"jit_options": {"forceinline": True, "_nrt": False}, "strict": False}


@overload(operator.getitem, **_OPTIONS)
def _getitem(span: Any, index: Any) -> Any:
    return (lambda span, index: _load(span, index)) if isinstance(span, SpanType) else None


@overload(operator.setitem, **_OPTIONS)
def _setitem(span: Any, index: Any, value: Any) -> Any:
    if isinstance(span, SpanType):
        return lambda span, index, value: _store(span, index, value)
    return None


@overload(len, **_OPTIONS)
def _len(span: Any) -> Any:
    return (lambda span: _size(span)) if isinstance(span, SpanType) else None

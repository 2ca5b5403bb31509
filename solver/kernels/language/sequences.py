"""Lets users' compiled code loop over a struct as if the struct were a tuple."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

from solver.kernels.language.spans import WORD
from solver.kernels.language.structs import Struct, StructType, numba_type


class SequenceType(StructType, types.IterableType):  # type: ignore[misc]
    """numba's type of a struct that has `len` and indexing. Its items must own no memory."""

    item: Any  # Each subclass gives numba's type of its items here.

    @property
    def iterator_type(self) -> Any:
        return _IteratorType(self)


class _IteratorType(types.SimpleIteratorType):  # type: ignore[misc]
    """numba's type of an iterator over a `SequenceType`."""

    def __init__(self, sequence: SequenceType) -> None:
        self.sequence = sequence
        super().__init__(f"iter({sequence})", sequence.item)


@register_model(_IteratorType)
class _IteratorModel(models.StructModel):  # type: ignore[misc]
    """Tells numba what an iterator holds: the struct, and the position of the next item."""

    def __init__(self, manager: Any, kind: _IteratorType) -> None:
        members = [("sequence", kind.sequence), ("position", types.EphemeralPointer(types.int64))]
        super().__init__(manager, kind, members)


@lower_builtin("getiter", SequenceType)
def _begin(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Emits the start of a loop."""
    loop = context.make_helper(builder, signature.return_type)
    loop.sequence, loop.position = args[0], cgutils.alloca_once_value(builder, WORD(0))
    return loop._getvalue()


@lower_builtin("iternext", _IteratorType)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    """Emits one step of a loop."""
    kind = signature.args[0].sequence
    loop = context.make_helper(builder, signature.args[0], args[0])
    position = builder.load(loop.position)
    length = context.compile_internal(builder, _length, types.int64(kind), [loop.sequence])
    result.set_valid(builder.icmp_signed("<", position, length))
    with builder.if_then(result.is_valid()):
        shape = kind.item(kind, types.int64)
        result.yield_(context.compile_internal(builder, _item, shape, [loop.sequence, position]))
        builder.store(builder.add(position, WORD(1)), loop.position)


def _length(sequence: Any) -> int:
    return len(sequence)


def _item(sequence: Any, position: int) -> Any:
    return sequence[position]


def struct_at(struct: type[Struct]) -> Any:
    """Makes a compiled function that casts an address to a struct of the given class."""

    @intrinsic
    def cast(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return builder.inttoptr(args[0], WORD.as_pointer())

        return numba_type(struct)(types.int64), emit

    return cast

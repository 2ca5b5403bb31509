"""`Struct`: a record with named fields. Python builds it, and kernels receive it as a pointer.

numba would copy a named tuple of arrays field by field on every call, and a tuple's fields cannot
be assigned to. A struct is passed in one register. Kernels may assign to the fields that have a
default. The other fields never change during a call, so the compiler may keep them in registers.
"""

import ctypes
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, typeof_impl, unbox

from solver.kernels.language.spans import WORD, Floats, Ints, SpanType, address_of

_NUMBA_TYPES: dict[Any, Any] = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    None: types.void,
    type(None): types.void,
    Ints: SpanType(types.int64),
    Floats: SpanType(types.float64),
    tuple[int, int]: types.UniTuple(types.int64, 2),
    tuple[int, int, int]: types.UniTuple(types.int64, 3),
    tuple[int, int, int, int]: types.UniTuple(types.int64, 4),
    tuple[int, float]: types.Tuple([types.int64, types.float64]),
    tuple[int, int, float]: types.Tuple([types.int64, types.int64, types.float64]),
}
_SCALARS = {int: ctypes.c_int64, bool: ctypes.c_int64, float: ctypes.c_double}
_SPANS = {Ints: np.dtype(np.int64), Floats: np.dtype(np.float64)}


def numba_type(annotation: Any) -> Any:
    """numba's type for an annotation of a kernel or of a struct's field."""
    return _NUMBA_TYPES[annotation]


def register_type(annotation: Any, kind: Any) -> None:
    """Lets kernels use a new annotation, which stands for the numba type `kind`."""
    _NUMBA_TYPES[annotation] = kind


class StructType(types.Type):  # type: ignore[misc]
    """numba's type for one subclass of `Struct`."""

    def __init__(self, name: str, fields: dict[str, tuple[Any, int, bool]]) -> None:
        # Maps each field's name to its type, its offset in words, and whether it is constant.
        self.fields = fields
        super().__init__(name)


def _scalar(name: str) -> property:
    """The property by which Python reads and writes a number in the struct's memory."""
    return property(
        lambda self: getattr(self._memory, name),
        lambda self, value: setattr(self._memory, name, value),
    )


@dataclass_transform(kw_only_default=True)
class Struct:
    """The base class of the records that kernels work on. Declare fields as in a dataclass.

    An instance owns a block of words: one for each number, the address of each inner struct, and
    the address and size of each array. Python and the kernels share that block, so each sees what
    the other writes.
    """

    _layout: ClassVar[Any]
    # For each field: its name, its dtype if it is a span, and whether it is a number.
    _fields: ClassVar[list[tuple[str, Any, bool]]]
    _defaults: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, kind_of_type: type[StructType] = StructType) -> None:
        """Lays out the fields, and registers the class with numba.

        Give a subclass of `StructType` as `kind_of_type` if the struct is to have methods in users'
        compiled code.
        """
        if kind_of_type is not StructType:
            register_model(kind_of_type)(_StructModel)
        kinds = cls.__annotations__
        cls._fields = [(name, _SPANS.get(kind), kind in _SCALARS) for name, kind in kinds.items()]
        cls._defaults = {name: vars(cls)[name] for name in kinds if name in vars(cls)}
        slots: list[tuple[str, Any]] = []
        fields = {}
        for name, kind in kinds.items():
            fields[name] = (numba_type(kind), len(slots), name not in cls._defaults)
            slots.append((name, _SCALARS.get(kind, ctypes.c_int64)))
            if kind in _SPANS:
                slots.append((f"{name}_size", ctypes.c_int64))
            elif kind in _SCALARS:
                setattr(cls, name, _scalar(name))
        cls._layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": slots})
        _NUMBA_TYPES[cls] = kind_of_type(f"{cls.__module__}.{cls.__name__}", fields)

    def replaced(self, **changes: Any) -> Self:
        """A copy with the fields in `changes` replaced. All other arrays are shared, not copied."""
        return type(self)(**{name: getattr(self, name) for name, *_ in self._fields} | changes)

    def reset(self, **inner: "Struct") -> None:
        """Restores the fields that have a default, and replaces the `inner` structs, in place.

        Each new struct must be of its field's type, and no kernel may be using this one meanwhile.
        """
        for name, default in self._defaults.items():
            setattr(self._memory, name, default)
        for name, struct in inner.items():
            setattr(self._memory, name, struct._address)
        vars(self).update(inner)

    def __init__(self, **values: Any) -> None:
        # Every run builds several structs, so this loop does as little as it can for each field.
        given, words = self._defaults | values, []
        for name, element, is_number in self._fields:
            value = given[name]
            if is_number:
                words.append(value)
            elif element is None:
                words.append(value._address)
            elif value.dtype == element:
                words += address_of(value), value.size
            else:
                raise TypeError(f"{name} must be an array of {element}")
        # Storing the values on the instance keeps the arrays alive. Number fields are never read
        # from this dict, because their properties read the shared memory instead.
        self.__dict__ = given
        self._memory = self._layout(*words)
        self._address = ctypes.addressof(self._memory)


def address_of_struct(struct: Struct) -> int:
    """The struct's address, which is valid for as long as the struct is kept."""
    return struct._address


def stand_in(struct: Struct, holder: object) -> None:
    """Lets `holder` be passed to compiled code in the struct's place."""
    vars(holder).update(_address=struct._address, _numba_type_=numba_type(type(struct)))


@register_model(StructType)
class _StructModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells numba that a struct is one pointer."""

    def __init__(self, manager: Any, struct: StructType) -> None:
        super().__init__(manager, struct, WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    """Tells numba the type of each field."""

    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields[name][0] if name in struct.fields else None


def _slot(builder: Any, struct: Any, offset: int, kind: Any) -> Any:
    """Emits the address of the field at `offset` words."""
    return builder.bitcast(builder.gep(struct, [WORD(offset)], inbounds=True), kind.as_pointer())


@lower_getattr_generic(StructType)
def _get(context: Any, builder: Any, struct: StructType, value: Any, name: str) -> Any:
    """Emits the reading of a field."""
    kind, offset, constant = struct.fields[name]

    def load(offset: int, kind: Any) -> Any:
        loaded = builder.load(_slot(builder, value, offset, kind))
        if constant:
            loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    native = context.get_value_type(kind)
    if isinstance(kind, SpanType):
        parts = [load(offset + index, part) for index, part in enumerate(native.elements)]
        return cgutils.make_anonymous_struct(builder, parts, native)
    if kind == types.boolean:
        return builder.icmp_signed("!=", load(offset, WORD), WORD(0))
    return load(offset, native)


@lower_setattr_generic(StructType)
def _set(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    """Emits the assignment to a field."""
    kind, offset, constant = signature.args[0].fields[name]
    if constant:
        raise TypeError(f"{name} has no default, so it is constant")
    stored = types.int64 if kind == types.boolean else kind
    value = context.cast(builder, args[1], signature.args[1], stored)
    builder.store(value, _slot(builder, args[0], offset, value.type))


@typeof_impl.register(Struct)
def _typeof(struct: Struct, _: Any) -> Any:
    return numba_type(type(struct))


@unbox(StructType)
def _unbox(_: StructType, struct: Any, c: Any) -> Any:
    """Emits the code that reads a `Struct`'s address when Python passes it to compiled code."""
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer, is_error=c.pyapi.c_api_error())

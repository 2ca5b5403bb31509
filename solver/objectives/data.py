"""The per-project data that is passed to a user's objective, and how that data is stored."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from solver.errors import InputError
from solver.model import limits

_KINDS = {"b": "|b1", "i": "<i8", "u": "<i8", "f": "<f8"}
_WHAT_WILL_DO = "return an array, a number, or a tuple of those"


@dataclass(frozen=True)
class Data:
    """One instance's data, as (dtype, shape, bytes) for each array. A number has the shape ()."""

    items: tuple[tuple[str, tuple[int, ...], bytes], ...]
    is_tuple: bool

    @classmethod
    def of(cls, value: Any) -> Self:
        """Copies the return value of a user's `data` function. Raises `InputError` if invalid."""
        is_tuple = isinstance(value, tuple)
        if is_tuple and hasattr(value, "_fields"):
            raise InputError(f"a named tuple would lose its names; {_WHAT_WILL_DO}")
        if is_tuple and len(value) > limits.DATA_ITEMS:
            raise InputError(
                f"a tuple of {len(value):,} items is past the limit of {limits.DATA_ITEMS}; "
                "make it an array, with np.array"
            )
        arrays = [_as_array(item) for item in (value if is_tuple else [value])]
        size = sum(array.nbytes for array in arrays)
        if size > limits.DATA_BYTES:
            raise InputError(
                f"its {math.ceil(size / 2**20):,} MiB are past the limit of "
                f"{limits.DATA_BYTES >> 20} MiB for each instance; return less"
            )
        return cls(tuple((a.dtype.str, a.shape, a.tobytes()) for a in arrays), is_tuple)

    @cached_property
    def value(self) -> Any:
        """The data as the user's function receives it: plain numbers and read-only arrays."""
        values = []
        for kind, shape, content in self.items:
            array = np.frombuffer(content, kind).reshape(shape)
            values.append(array if shape else array.item())
        return tuple(values) if self.is_tuple else values[0]

    @property
    def stored(self) -> dict[str, Any]:
        """The data in a form that JSON can hold without any loss."""
        items = [[k, shape, base64.b64encode(content).decode()] for k, shape, content in self.items]
        return {"items": items, "is_tuple": self.is_tuple}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        items = [(k, tuple(shape), base64.b64decode(text)) for k, shape, text in stored["items"]]
        return cls(tuple(items), stored["is_tuple"])


def _as_array(item: Any) -> Any:
    """Converts one item of the data to an array of 64-bit numbers or of booleans."""
    try:
        array = np.asarray(item)
    except ValueError:
        raise InputError(f"its rows differ in length; {_WHAT_WILL_DO}") from None
    kind = _KINDS.get(array.dtype.kind)
    # Masked arrays are refused, because the conversion would silently drop the mask.
    if (
        kind is None
        or np.ma.is_masked(item)
        or (array.dtype.kind == "u" and (array >= 2**63).any())
    ):
        raise InputError(f"{item!r:.60} is not made of plain numbers; {_WHAT_WILL_DO}")
    # A lone boolean becomes 0 or 1, because compiled code reads each number as 64 bits.
    return array.astype("<i8" if kind == "|b1" and not array.shape else kind)

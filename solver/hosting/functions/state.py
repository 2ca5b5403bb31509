"""Finds and restores the state that a user's objects could carry from one run into the next."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import FunctionType, MemberDescriptorType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

from solver.hosting.shipping.watching import is_installed

Named = tuple[str, Any]  # a value, and the name by which the user knows it
_HOLD_NOTHING = frozenset({bool, bytes, float, int, str, type(None)})


def reached(roots: Iterable[Named], through_code: bool = False) -> Iterator[Named]:
    """Yields the roots, and every value inside them: in containers or in the user's own objects.

    With `through_code`, class attributes and functions' defaults and closures are followed too.
    Global variables are not followed.
    """
    seen, waiting = set(), deque(roots)
    while waiting:
        name, value = waiting.popleft()
        if id(value) not in seen:
            seen.add(id(value))
            yield name, value
            waiting.extend((name, p) for p in _contents(value) if type(p) not in _HOLD_NOTHING)
            attributes = _held_by_code(value) if through_code else {}
            if _has_users_attributes(value):
                attributes |= _attributes(value)
            waiting.extend((f"{name}.{key}", part) for key, part in attributes.items())


class Snapshot:
    """The state of a callable object, a method or a `partial`, to be restored before each run.

    `restore` changes the original object in place. Giving each run a copy would not work, because a
    lambda inside the copy would still refer to the original object.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._restorers: list[Callable[[], None]] = []
        for _, value in reached([("", function)]):
            kind = type(value)
            if _has_users_attributes(value):
                self._restorers.append(partial(_set_attributes, value, _attributes(value)))
            if kind is np.ndarray and value.flags.writeable:
                self._restorers.append(partial(_set_elements, value, value.copy()))
            elif issubclass(kind, dict | set):
                contents = dict(value) if issubclass(kind, dict) else list(value)
                self._restorers.append(partial(_refill, value, value.update, contents))
            elif issubclass(kind, list | deque):
                self._restorers.append(partial(_refill, value, value.extend, list(value)))

    def restore(self) -> None:
        for restore in self._restorers:
            restore()


def _contents(value: Any) -> Iterable[object]:
    kind = type(value)
    if issubclass(kind, dict):
        return dict.values(value)
    if issubclass(kind, list | tuple | deque):
        return list(value)
    if issubclass(kind, partial):
        return value.func, value.args, value.keywords
    return (value.__self__,) if kind is MethodType else ()


def _held_by_code(value: Any) -> dict[str, object]:
    """The attributes of a user's class, or the defaults and closure of a user's function."""
    if issubclass(type(value), type) and _is_users(value.__module__):
        return dict(vars(value))
    if type(value) is not FunctionType or not _is_users(value.__module__):
        return {}
    code = value.__code__
    names = reversed(code.co_varnames[: code.co_argcount])
    held = dict(zip(names, reversed(value.__defaults__ or ()), strict=False))
    for name, cell in zip(code.co_freevars, value.__closure__ or (), strict=True):
        with suppress(ValueError):  # the variable has no value yet
            held[name] = cell.cell_contents
    return held | (value.__kwdefaults__ or {})


def _has_users_attributes(value: object) -> bool:
    kind = type(value)
    return kind is SimpleNamespace or (not issubclass(kind, type) and _is_users(kind.__module__))


@cache
def _is_users(module_name: str | None) -> bool:
    if not module_name or module_name.partition(".")[0] in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(module_name), "__file__", None)
    return module_name == "__main__" or not (file and is_installed(Path(file)))


def _slots(value: object) -> dict[str, Any]:
    return {
        name: member
        for kind in type(value).__mro__
        if "__slots__" in vars(kind)
        for name, member in vars(kind).items()
        if isinstance(member, MemberDescriptorType)
    }


def _dictionary(value: object) -> dict[str, object]:
    return vars(value) if type(value).__dictoffset__ else {}


def _attributes(value: object) -> dict[str, object]:
    attributes = dict(_dictionary(value))
    for name, slot in _slots(value).items():
        with suppress(AttributeError):  # the slot is empty
            attributes[name] = slot.__get__(value)
    return attributes


def _set_attributes(value: object, attributes: dict[str, object]) -> None:
    dictionary, slots = _dictionary(value), _slots(value)
    dictionary.clear()
    dictionary.update((name, part) for name, part in attributes.items() if name not in slots)
    for name, slot in slots.items():
        if name in attributes:
            slot.__set__(value, attributes[name])
        else:
            with suppress(AttributeError):
                slot.__delete__(value)


def _set_elements(array: np.ndarray, elements: np.ndarray) -> None:
    if array.flags.writeable and array.shape == elements.shape:
        array[...] = elements


def _refill(container: Any, fill: Callable[[Any], None], contents: object) -> None:
    with suppress(TypeError):  # a subclass may be frozen
        container.clear()
        fill(contents)

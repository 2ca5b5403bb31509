"""Takes apart the objects made by numba's decorators, so that a worker can make them afresh.

A *recipe* tells pickle how to build an object again. numba's own recipes are unsuitable for two
reasons. They hold a random id. They also return the original object if it still exists, and that
object's machine code keeps the old values of its globals. This module imports numba only when
needed.
"""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from types import FunctionType
from typing import Any

Recipe = tuple[Any, ...]  # as `__reduce__` gives it: a function, its arguments and perhaps more
_USUAL_OPTIONS = (("no_cpython_wrapper", True), ("nopython", True))  # `@overload` adds these


def _is(value: object, module: str, kind: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def is_jitted(value: object) -> bool:
    return _is(value, "numba.core.registry", "CPUDispatcher")


def is_vectorized(value: object) -> bool:
    return _is(value, "numba.np.ufunc.dufunc", "DUFunc")


def is_jitclass(value: object) -> bool:
    return _is(value, "numba.experimental.jitclass.base", "JitClassType")


def recipe(value: Any) -> Recipe | None:
    """How to build a value again, or None if numba did not make the value."""
    if is_jitted(value):
        options = {name: on for name, on in value.targetoptions.items() if name != "nogil"}
        return _compiled, (value.py_func, dict(value.locals), options)
    if is_vectorized(value):
        identity = "reorderable" if value.reorderable and value.identity is None else value.identity
        return _vectorized, (value.__wrapped__, identity, dict(value.targetoptions))
    if is_jitclass(value):
        return _jitclass, (value.__name__, members_of(value), dict(value.class_type.struct))
    if _is(value, "numba.core.types", "ClassInstanceType"):
        cls = next(cls for cls, kind in _jitclasses() if kind is value)
        return _instance_type, (cls,)
    return None


def members_of(jitclass: Any) -> dict[str, object]:
    """The methods and properties that a `jitclass` was made from."""
    classes = reversed(jitclass.__bases__[0].__mro__[:-1])
    members = {name: member for cls in classes for name, member in vars(cls).items()}
    return {
        name: member
        for name, member in sorted(members.items())
        if isinstance(member, FunctionType | property | staticmethod) and "__annotate" not in name
    }


def fields_of(jitclass: Any) -> list[tuple[str, str, list[type]]]:
    """Each field's name, its type as text without addresses, and the jitclasses in the type."""
    fields = []
    for name, kind in jitclass.class_type.struct.items():
        if "DeferredType" in (text := str(kind)):
            raise ValueError(f"{jitclass.__name__}.{name} has a deferred type")
        inner = sorted((text.index(k.name), cls) for cls, k in _jitclasses() if k.name in text)
        fields.append((name, re.sub(r"#[0-9a-f]+", "", text), [cls for _, cls in inner]))
    return fields


def _jitclasses() -> list[tuple[type, Any]]:
    """Every jitclass of this process, with the type of its instances."""
    from numba.extending import as_numba_type

    return [(cls, kind) for cls, kind in as_numba_type.lookup.items() if is_jitclass(cls)]


def fixed_signatures(value: Any) -> list[Any]:
    """The signatures, if any, that the user passed to numba's decorator."""
    if is_jitted(value) and not value._can_compile:  # noqa: SLF001
        return list(value.nopython_signatures)
    if is_vectorized(value) and value._frozen:  # noqa: SLF001
        return [result.signature for result in value._dispatcher.overloads.values()]  # noqa: SLF001
    return []


def fix_signatures(value: Any, signatures: Iterable[Any]) -> None:
    for signature in signatures:
        (value.add if is_vectorized(value) else value.compile)(signature)
    value.disable_compile()


def overloads_of(functions: Iterable[object]) -> Iterator[tuple[object, Any, dict[str, Any]]]:
    """Yields the `@overload` and `@register_jitable` registrations of these plain functions.

    Each item is the function, its *chooser*, and the options. The chooser is the function under
    `@overload`, which picks an implementation by type. The chooser is None for `@register_jitable`.
    """
    from numba.core.typing.templates import builtin_registry

    known: dict[int, list[Any]] = {}
    for target, kind in builtin_registry.globals:
        known.setdefault(id(target), []).extend(getattr(kind, "templates", ()))
    for function in functions:
        for template in map(vars, known.get(id(function), ())):
            if "_overload_func" in template:
                chooser = template["_overload_func"].__func__
                is_jitable = chooser.__qualname__.startswith("register_jitable.")
                given = template["_jit_options"].items()
                options = {
                    "jit_options": dict(sorted(o for o in given if o not in _USUAL_OPTIONS)),
                    "inline": template["_inline"].__func__.value,
                    "strict": template["_strict"],
                    "prefer_literal": template["prefer_literal"],
                }
                yield function, None if is_jitable else chooser, options


def register(function: object, chooser: Any, options: dict[str, Any]) -> None:
    """Registers an item from `overloads_of` with the numba of this process."""
    from numba.extending import overload

    overload(function, **options)(chooser or (lambda *args, **kwargs: function))


def _compiled(function: Callable[..., Any], types: dict[str, Any], options: dict[str, Any]) -> Any:
    from numba.core.registry import CPUDispatcher

    return CPUDispatcher(function, types, options)


def _vectorized(function: Callable[..., Any], identity: object, options: dict[str, Any]) -> Any:
    from numba.np.ufunc.dufunc import DUFunc

    return DUFunc(function, identity, targetoptions=options)


def _jitclass(name: str, members: dict[str, object], fields: dict[str, Any]) -> Any:
    from numba.experimental import jitclass

    class Plain:  # numba expects the attributes that only a class statement sets
        pass

    Plain.__name__ = Plain.__qualname__ = name
    for member_name, member in members.items():
        setattr(Plain, member_name, member)
    return jitclass(Plain, list(fields.items()))


def _instance_type(jitclass: Any) -> Any:
    return jitclass.class_type.instance_type

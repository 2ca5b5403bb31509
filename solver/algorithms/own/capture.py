"""Writes a function from a notebook as a file: its source, and the functions and values it uses."""

import ast
import dis
import inspect
import math
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from solver.errors import InputError

_REMEDY = (
    "Use plain values (numbers, text, arrays, and lists or dictionaries of those) and functions "
    "made with def, or move it into a file beside the notebook and import it from there"
)


def source_of(function: Callable[..., Any]) -> tuple[str, str]:
    """The text of the file, and the function's name in it."""
    writer = _Writer(getattr(function, "__module__", None))
    name = getattr(function, "__name__", "")
    writer.define(name if name.isidentifier() else "the algorithm", function)
    return "\n".join(writer.lines) + "\n", name


class _Writer:
    def __init__(self, home: str | None) -> None:
        self.lines: list[str] = []
        self._home = home
        self._bound: dict[str, Any] = {}

    def bind(self, name: str, value: Any) -> None:
        if name in self._bound:
            if self._bound[name] is not value:
                raise _untracked(name, "stands for two different things")
        elif _plain_function(value) and not self._import_path(value):
            self.define(name, value)
        else:
            self._bound[name] = value
            self.lines.append(f"{name} = {self._expression(value, name, 0)}")

    def define(self, name: str, value: Any) -> None:
        function = _plain_function(value)
        if function is None:
            raise _untracked(name, f"is a {type(value).__name__}, or is wrapped by a decorator")
        self._bound[name] = value
        tree = self._definition(name, function)
        if function is not value:
            options = {k: v for k, v in value.targetoptions.items() if k != "nogil"}
            self.lines.append("import numba as _numba")
            tree.decorator_list = [
                self._node(f"_numba.jit(**{self._expression(options, name, 0)})")
            ]
        self.lines.append(ast.unparse(tree))
        for used, found in _used_values(function):
            self.bind(used, found)
            if isinstance(found, types.ModuleType):
                self._import_submodules(found, function.__code__)

    def _definition(self, name: str, function: types.FunctionType) -> ast.FunctionDef:
        """Without annotations, and with the defaults that it really has."""
        tree = _source_tree(function)
        if not isinstance(tree, ast.FunctionDef) or tree.name != function.__code__.co_name:
            raise _untracked(name, "is a lambda, or its source cannot be found")
        if any(
            isinstance(node, ast.Nonlocal) and set(node.names) & set(function.__code__.co_freevars)
            for node in ast.walk(tree)
        ):
            raise _untracked(name, "changes a variable of the function around it")
        tree.name, tree.decorator_list, tree.returns = name, [], None
        arguments, named = tree.args, function.__kwdefaults__ or {}
        for node in ast.walk(arguments):
            if isinstance(node, ast.arg):
                node.annotation = None
        arguments.defaults = [
            self._node(self._expression(v, name, 0)) for v in function.__defaults__ or ()
        ]
        arguments.kw_defaults = [
            self._node(self._expression(named[a.arg], a.arg, 0)) if a.arg in named else None
            for a in arguments.kwonlyargs
        ]
        return tree

    @staticmethod
    def _node(expression: str) -> ast.expr:
        return ast.parse(expression, mode="eval").body

    def _expression(self, value: Any, name: str, depth: int) -> str:
        def each(items: Any) -> list[str]:
            return [self._expression(item, name, depth + 1) for item in items]

        kind = type(value)
        if depth > 50:
            raise _untracked(name, "holds itself")
        if kind is float and not math.isfinite(value):
            return f"float('{value}')"
        if value is None or kind in (bool, int, float, complex, str, bytes, range):
            return repr(value)
        if kind in (list, tuple, set, frozenset):
            items = each(value) if kind in (list, tuple) else sorted(each(value))
            return (
                f"[{', '.join(items)}]"
                if kind is list
                else f"{kind.__name__}([{', '.join(items)}])"
            )
        if kind is dict:
            return f"{{{', '.join(map('{}: {}'.format, each(value), each(value.values())))}}}"
        if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufU":
            self.lines.append("import numpy as _numpy")
            array = f"_numpy.array({each([value.tolist()])[0]}, {value.dtype.str!r})"
            return f"{array}.reshape({value.shape})" if kind is np.ndarray else f"{array}[()]"
        return self._reference(value, name)

    def _reference(self, value: Any, name: str) -> str:
        """A name of its own for a module or a function."""
        alias = f"_{len(self.lines)}"
        if isinstance(value, types.ModuleType) and value.__name__ != "__main__":
            self.lines.append(f"import {value.__name__} as {alias}")
        elif path := self._import_path(value):
            self.lines.append(f"from {path[0]} import {path[1]} as {alias}")
        elif _plain_function(value):
            alias = f"_{len(self._bound)}_{value.__name__}"
            self.define(alias if alias.isidentifier() else name, value)
        else:
            raise _untracked(
                name,
                "is a class"
                if isinstance(value, type)
                else f"is, or holds, a {type(value).__name__}",
            )
        return alias

    def _import_path(self, value: Any) -> tuple[str, str] | None:
        module, name = getattr(value, "__module__", None) or "", getattr(value, "__name__", "")
        found = module not in ("__main__", self._home) and getattr(
            sys.modules.get(module), name, None
        )
        return (module, name) if found is value else None

    def _import_submodules(self, module: types.ModuleType, code: types.CodeType) -> None:
        for word in sorted({word for inner in _nested(code) for word in inner.co_names}):
            if (
                isinstance(inner := vars(module).get(word), types.ModuleType)
                and inner.__name__ == f"{module.__name__}.{word}"
            ):
                self.lines.append(f"import {inner.__name__} as _submodule")
                self._import_submodules(inner, code)


def _plain_function(value: Any) -> types.FunctionType | None:
    """Itself, or what numba compiles it from."""
    function = getattr(value, "py_func", value) if hasattr(value, "targetoptions") else value
    is_plain = isinstance(function, types.FunctionType) and not hasattr(function, "__wrapped__")
    return function if is_plain else None


def _source_tree(function: types.FunctionType) -> ast.AST | None:
    try:
        source = inspect.getsource(function)
        # Removing an indentation could change a string that runs over several lines.
        indented = source[0].isspace()
        tree: Any = ast.parse("if 1:\n" * indented + source).body[0]
    except (OSError, SyntaxError):
        return None
    return tree.body[0] if indented else tree  # type: ignore[no-any-return]


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _used_values(function: types.FunctionType) -> list[tuple[str, Any]]:
    steps = [step for code in _nested(function.__code__) for step in dis.get_instructions(code)]
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    if hidden := names & {"eval", "exec", "globals"}:
        raise _untracked(function.__name__, f"calls {min(hidden)}, which can reach anything")
    found = {
        name: function.__globals__[name]
        for name in names - {"__name__"}
        if name in function.__globals__
    }
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return sorted(
        (found | {name: cell.cell_contents for name, cell in cells}).items(),
        key=lambda pair: pair[0],
    )


def _untracked(name: str, cause: str) -> InputError:
    return InputError(f"{name} {cause}, so a change to it could not be noticed. {_REMEDY}")

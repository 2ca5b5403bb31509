"""Gathers the source of a function's module, and of the user's modules that it imports.

`run_id` depends on which modules are gathered, so the rules for gathering must not change between
releases. A user must list under `files` whatever the rules miss.
"""

import ast
import hashlib
import importlib.machinery as machinery
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.formats.text import decode_text, read_bytes
from solver.hosting.shipping.watching import is_installed

_ROOT = Path(__file__).resolve().parents[3]  # where our own two packages lie


@dataclass(frozen=True)
class Module:
    """One file of Python source, or a compiled extension."""

    content: str | bytes  # bytes for a compiled extension
    filename: str  # for tracebacks and `__file__`
    is_package: bool = False


@dataclass(frozen=True)
class Code:
    """A function with all the modules that it needs."""

    function: str
    entry: str  # the module that has the function
    modules: dict[str, Module]
    own_names: frozenset[str] = frozenset()  # the top-level names of the user's modules
    packages: tuple[str, ...] = ()  # the installed packages needed to load the code

    @property
    def sources(self) -> dict[str, str]:
        """The text of each file, to be stored with the results."""
        modules = self.modules.values()
        return {m.filename: m.content for m in modules if isinstance(m.content, str)}

    @cached_property
    def words(self) -> frozenset[str]:
        """Every name and every string in the code."""
        nodes = (node for module in self.modules.values() for node in ast.walk(_parsed(module)))
        values = (value for node in nodes for _, value in ast.iter_fields(node))
        return frozenset(value for value in values if isinstance(value, str))

    @cached_property
    def digest(self) -> str:
        """The hash for `run_id`. It covers no path, and not the name of the entry module."""
        digest = hashlib.blake2b(
            f"{self.function}\n{self.modules[self.entry].content!s}".encode(), digest_size=16
        )
        for name in sorted(self.modules.keys() - {self.entry}):
            digest.update(repr((name, self.modules[name].content)).encode())
        return digest.hexdigest()


def of_file(path: Path, function: str, roots: Sequence[Path]) -> Code:
    """Gathers the source needed by the function named `function` in the file at `path`.

    Imports are looked for beside the file, then in `roots`.
    """
    module = Module(_source(path), str(path))
    return gather(path.stem.replace(".", "_"), module, function, [path.parent, *roots])


def of_module(name: str, function: str, roots: Sequence[Path]) -> Code:
    """Gathers the source needed by a function, given the name of the function's module.

    The module's top package is treated as the user's own code, even if that package is installed.
    """
    gatherer, spec = _Gatherer(roots), None
    if all(part.isidentifier() for part in name.split(".")):
        top = name.partition(".")[0]
        gatherer.specs[top] = gatherer.find_top(top)
        spec = gatherer.spec(name)
    if spec is None or not (spec.origin or "").endswith(".py"):
        raise InputError(
            f"no Python module {name!r} was found; install it, or name a file: FILE.py:FUNCTION"
        )
    return gatherer.code(name, _module(spec), function)


def gather(
    entry: str, module: Module, function: str, roots: Sequence[Path], as_users: Iterable[str] = ()
) -> Code:
    """Gathers `module` and its imports, which are looked for in `roots` and then on `sys.path`.

    The packages of the modules in `as_users` are gathered even if they are installed.
    """
    gatherer = _Gatherer(roots)
    for top in {name.partition(".")[0] for name in as_users}:
        gatherer.specs[top] = gatherer.find_top(top)
    return gatherer.code(entry, module, function)


@dataclass
class _Gatherer:
    """Follows import statements from module to module, without running any."""

    roots: Sequence[Path]
    specs: dict[str, Any] = field(default_factory=dict)  # the user's modules' specs, by name
    modules: dict[str, Module] = field(default_factory=dict)
    own_names: set[str] = field(default_factory=set)
    packages: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        machinery.PathFinder.invalidate_caches()  # a file may be newer than Python's listing

    def code(self, entry: str, module: Module, function: str) -> Code:
        self._add(entry, module)
        if len(self.modules) > 1:
            self._include(entry.rpartition(".")[0])
        names, packages = frozenset(self.own_names), tuple(sorted(self.packages))
        return Code(function, entry, self.modules, names, packages)

    def find_top(self, name: str) -> Any:
        """The spec of a top-level module. A module in `roots` is preferred to one elsewhere."""
        beside = machinery.PathFinder.find_spec(name, list(map(str, self.roots)))
        return beside if beside and beside.origin else _find_elsewhere(name) or beside

    def spec(self, name: str) -> Any:
        """The spec of one of the user's modules by its dotted name, or None."""
        parent, _, last = name.rpartition(".")
        if name not in self.specs:
            above = parent and self.spec(parent)
            places = _places(above) if parent else list(map(str, self.roots))
            self.specs[name] = machinery.PathFinder.find_spec(last, places)
        return self.specs[name]

    def _add(self, name: str, module: Module) -> None:
        """Adds a module, and then all the user's modules that it imports."""
        self.modules[name] = module
        tree = _parsed(module)
        package = name if module.is_package else name.rpartition(".")[0]
        for statement, level, target, members in _imports(tree):
            if level:
                above = package.split(".")[: len(package.split(".")) + 1 - level]
                target = ".".join(filter(None, [*above, target]))
            elif not self._is_own(top := target.partition(".")[0], module, tree):
                if statement in tree.body and top not in sys.stdlib_module_names:
                    self.packages |= {top} - {"solver", "runner", "numba", "numpy"}
                continue
            self._include(target)
            for member in self._everything_in(target) if "*" in members else members:
                self._include(f"{target}.{member}".lstrip("."))

    def _include(self, name: str) -> None:
        """Adds the named module and its parent packages, because an import runs the parents too."""
        if name:
            self._include(name.rpartition(".")[0])
            if name not in self.modules and (spec := self.spec(name)):
                self._add(name, _module(spec))

    def _everything_in(self, package: str) -> list[str]:
        """The names that `import *` might import from a package.

        Every string in the package that is a valid name counts, so that `__all__` is covered.
        """
        nodes = ast.walk(_parsed(self.modules[package])) if package in self.modules else ()
        words = [node.value for node in nodes if isinstance(node, ast.Constant)]
        return [word for word in words if isinstance(word, str) and word.isidentifier()]

    def _is_own(self, top: str, importer: Module, tree: ast.Module) -> bool:
        """Whether importing this top-level name gives a module of the user's."""
        spec = self.specs.get(top)
        if spec is None and top not in sys.builtin_module_names:
            spec, other = self.find_top(top), _find_elsewhere(top)
            if spec and other and other.origin and other.origin != spec.origin:
                is_itself = spec.origin == importer.filename
                spec = other if is_itself or not _is_used(_module(spec), tree) else spec
            spec = spec if spec and is_users(spec) else None
        if spec:
            self.specs[top] = spec
            self.own_names.add(top)
        return spec is not None


def is_users(spec: Any) -> bool:
    """Whether a module is neither installed nor Milesweep's."""
    if spec.origin in ("built-in", "frozen") or not (
        where := spec.origin or "".join(_places(spec)[:1])
    ):
        return False
    return not is_installed(Path(where))


def _find_elsewhere(name: str) -> Any:
    """Finds a module as `import` would, but ignores `sys.modules`. Our packages come first."""
    if name in ("solver", "runner"):
        return machinery.PathFinder.find_spec(name, [str(_ROOT)])
    return next(filter(None, (finder.find_spec(name, None) for finder in sys.meta_path)), None)


def _places(spec: Any) -> list[str]:
    """The folders of a package.

    This reads a namespace package's private `_path`. The public list would be computed again from
    `sys.path`, which lacks our `roots`.
    """
    places = spec and spec.submodule_search_locations
    return list(getattr(places, "_path", places) or [])


def _is_used(module: Module, importer: ast.Module) -> bool:
    """Whether the importer uses anything that the module defines.

    This decides which module is meant when a user's module has the name of an installed one, such
    as `solver` or `random`.
    """
    nodes = list(ast.walk(importer))
    asked = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    asked |= {node.name for node in nodes if isinstance(node, ast.alias)}
    defined = {"*"}
    for node in (inner for outer in _parsed(module).body for inner in _top_level(outer)):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.ImportFrom):
            defined |= {alias.asname or alias.name for alias in node.names}
    return module.is_package or not asked.isdisjoint(defined)


def _top_level(node: ast.AST) -> Iterator[ast.AST]:
    """A statement and all within it, but not the bodies of functions and classes."""
    yield node
    if not isinstance(node, ast.FunctionDef | ast.ClassDef):
        for child in ast.iter_child_nodes(node):
            yield from _top_level(child)


def _imports(tree: ast.Module) -> Iterator[tuple[ast.AST, int, str, list[str]]]:
    """Every import in a file: the statement, its leading dots, the module, and the names taken."""
    for node in ast.walk(tree):
        match node:
            case ast.Import(names=names):
                yield from ((node, 0, alias.name, []) for alias in names)
            case ast.ImportFrom(module=module, names=names, level=level):
                yield node, level, module or "", [alias.name for alias in names]
            case ast.Call(
                func=ast.Name(id="import_module" | "__import__")
                | ast.Attribute(attr="import_module"),
                args=[ast.Constant(value=str(name)), *_],
            ) if name:
                yield node, len(name) - len(name.lstrip(".")), name.lstrip("."), []


def _parsed(module: Module) -> ast.Module:
    """A module's syntax tree.

    The tree is empty if there is a syntax error, which is left for the import to report.
    """
    if isinstance(module.content, str):
        with suppress(SyntaxError, ValueError):
            return ast.parse(module.content)
    return ast.Module([], [])


def _module(spec: Any) -> Module:
    is_package = spec.submodule_search_locations is not None
    if not spec.origin:
        return Module("", str(Path(_places(spec)[0], "__init__.py")), is_package)
    path = Path(spec.origin).absolute()
    return Module(
        _source(path) if path.suffix == ".py" else read_bytes(path), str(path), is_package
    )


def _source(path: Path) -> str:
    data = read_bytes(path)
    return decode_text(data, str(path), has_names=True) if data.strip() else ""

"""Compiles each kernel on its own into a *part*: LLVM code that calls other kernels by name.

Making the parts takes most of the compile time. The parts are kept on disk, so that all entries can
reuse them. No part depends on another, so two processes can make different parts at once.
"""

import importlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache as memoised
from typing import Any

from llvmlite import binding as llvm
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from solver.kernels.language import cache
from solver.kernels.language.structs import numba_type

OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PREFIX = "milesweep.part."


def signature_of(function: Callable[..., Any]) -> Any:
    """numba's signature for a function, from its annotations."""
    declared = inspect.signature(function)
    arguments = [numba_type(parameter.annotation) for parameter in declared.parameters.values()]
    return numba_type(declared.return_annotation)(*arguments)


class Part(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is only ever linked into an entry. It is optimised and assembled there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@dataclass(frozen=True)
class _Kernel:
    """A function that can be made into a part."""

    function: Callable[..., Any]
    inlined: bool


_kernels: dict[str, _Kernel] = {}  # Every registered kernel, by its symbol.
_loaded: dict[str, Part] = {}


def register(function: Callable[..., Any], inlined: bool) -> str:
    """Registers a kernel, and returns the symbol that its callers use to refer to it."""
    symbol = f"{_PREFIX}{function.__module__}.{function.__name__}"
    _kernels[symbol] = _Kernel(function, inlined)
    return symbol


def reached_from(symbol: str) -> list[Part]:
    """The parts of a kernel and of all the kernels that it calls, directly or not.

    Each callee comes after one of its callers, because LLVM links a part in only if an earlier part
    refers to it.
    """
    load_all(symbol)
    symbols = [symbol]
    for caller in symbols:
        symbols += [callee for callee in _callees(caller) if callee not in symbols]
    return [_loaded[each] for each in symbols]


def load_all(symbol: str) -> None:
    """Loads or compiles the parts of a kernel and of all the kernels that it calls.

    Parts that another process is compiling are left for last.
    """
    importlib.import_module(symbol.removeprefix(_PREFIX).rpartition(".")[0])
    untried, busy, seen = [symbol], list[str](), {symbol}
    while untried or busy:
        may_wait, symbol = not untried, (untried or busy).pop()
        if _load(symbol, may_wait):
            untried += [callee for callee in _callees(symbol) if callee not in seen]
            seen.update(untried)
        else:
            busy.append(symbol)


def _load(symbol: str, may_wait: bool) -> bool:
    """Loads one part, and returns whether that succeeded.

    It fails if another process is compiling the part and `may_wait` is False.
    """
    if symbol not in _loaded:
        code = cache.load_part(_kernels[symbol].function, lambda: _compile(symbol), may_wait)
        if code is None:
            return False
        part = Part(cpu_target.target_context.codegen(), symbol)
        with global_compiler_lock:
            part._final_module.link_in(llvm.parse_bitcode(code))
            part.finalize()
        _loaded[symbol] = part
    return True


@memoised
def _callees(symbol: str) -> list[str]:
    functions = _loaded[symbol]._final_module.functions
    return [f.name for f in functions if f.is_declaration and f.name in _kernels]


def _compile(symbol: str) -> bytes:
    """Compiles one kernel, and returns its part as bitcode."""
    kernel = _kernels[symbol]
    signature = signature_of(kernel.function)
    options = {**OPTIONS, "no_cpython_wrapper": True, "forceinline": kernel.inlined}
    flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
    flags.no_compile = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    part = Part(cpu_target.target_context.codegen(), symbol)
    compiled = compiler.compile_extra(
        *contexts, kernel.function, signature.args, signature.return_type, flags, {}, part
    )
    part._ensure_finalized()
    for function in part._final_module.functions:
        if function.name == compiled.fndesc.llvm_func_name:
            function.name = symbol
        elif not function.is_declaration:
            # numba names its own helpers, such as `min`, with a counter that restarts in each
            # process. So two parts could use one name for different code. Internal linkage keeps
            # the linker from merging the two.
            function.linkage = "internal"
    return part._final_module.as_bitcode()  # type: ignore[no-any-return]

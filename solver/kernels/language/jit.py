"""Decorators that compile a kernel for the one signature that its annotations give.

Nothing is compiled at import. When an `Entry` is first called, it is compiled with all the kernels
that it reaches, as one piece of machine code, and that is cached on disk.
"""

import inspect
from collections.abc import Callable
from functools import cache as memoised
from typing import Any, TypeVar, cast

from llvmlite import binding as llvm
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import intrinsic

from solver.kernels.language import cache
from solver.kernels.language.structs import numba_type

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _signature(function: Callable[..., Any]) -> Any:
    """numba's signature for a function, from its annotations."""
    declared = inspect.signature(function)
    arguments = [numba_type(parameter.annotation) for parameter in declared.parameters.values()]
    return numba_type(declared.return_annotation)(*arguments)


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """LLVM code that is only ever linked into an entry, which optimises it.

    numba would optimise and assemble a function again at every level of its callers.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def callable_in_kernels(name: str, signature: Any, emit: Callable[..., Any]) -> Any:
    """Makes a function that kernels can call, from `emit`, which writes its instructions.

    The arguments of each call are cast to `signature`.
    """

    def typed(*_: Any) -> Any:
        return signature, emit

    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    parameters = [inspect.Parameter(f"_{index}", kind) for index in range(len(signature.args) + 1)]
    vars(typed)["__signature__"] = inspect.Signature(parameters)
    typed.__name__ = name
    return intrinsic(typed)


def _inner(function: F, inlined: bool) -> F:
    """Wraps a kernel so that it is compiled on first use, and linked into whatever calls it."""
    signature = _signature(function)

    @memoised
    def compiled() -> Any:
        options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": inlined}
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
        flags.no_compile = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        library = _Unfinished(cpu_target.target_context.codegen(), function.__qualname__)
        return compiler.compile_extra(
            *contexts, function, signature.args, signature.return_type, flags, {}, library
        )

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        context.add_linking_libs([compiled().library])
        return context.call_internal(builder, compiled().fndesc, signature, args)

    return cast(F, callable_in_kernels(function.__name__, signature, emit))


def kernel(function: F) -> F:
    """A function that only other kernels call."""
    return _inner(function, inlined=False)


def inline(function: F) -> F:
    """A kernel that is always compiled into its caller."""
    return _inner(function, inlined=True)


def _call(context: Any, builder: Any, function: Any, signature: Any, args: Any) -> Any:
    """Emits a call to an entry's machine code, and passes on any exception."""
    shape = signature.return_type, signature.args
    status, result = context.call_conv.call_function(builder, function, *shape, args)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


def by_address(returns: Any, *arguments: Any) -> Callable[..., Any]:
    """Makes a function that calls the entry at an address, which is its first argument.

    The caller is then compiled without that entry, so those who never need it do not wait for it.
    """
    signature = numba_type(returns)(*map(numba_type, arguments))

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        kind = context.call_conv.get_function_type(signature.return_type, signature.args)
        function = builder.inttoptr(args[0], kind.as_pointer())
        return _call(context, builder, function, signature, args[1:])

    with_address = signature.return_type(numba_type(int), *signature.args)
    return cast(Callable[..., Any], callable_in_kernels("by_address", with_address, emit))


class Entry:
    """A kernel that Python calls. It is cached on disk, and runs without the GIL."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Any = None

    def load(self) -> Callable[..., Any]:
        """Returns the callable machine code, after compiling it or reading it from the cache."""
        if self._compiled is None:
            self._compiled = cache.load(self._function, self._compile)
        return self._compiled.entry_point  # type: ignore[no-any-return]

    def linked(self) -> Any:
        """Returns this entry as a function that users' compiled code can call.

        Their code calls this machine code by name, and holds no copy of it.
        """
        self.load()
        library, description = self._compiled.library, self._compiled.fndesc
        signature, symbol = self._compiled.signature, f"milesweep.{self._function.__name__}"
        llvm.add_symbol(symbol, library.get_pointer_to_function(description.llvm_func_name))

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            kind = context.call_conv.get_function_type(signature.return_type, signature.args)
            function = cgutils.get_or_insert_function(builder.module, kind, symbol)
            return _call(context, builder, function, signature, args)

        return callable_in_kernels(self._function.__name__, signature, emit)

    def address(self) -> int:
        """Where its machine code lies, for kernels that call it `by_address`."""
        self.load()
        name = self._compiled.fndesc.llvm_func_name
        return int(self._compiled.library.get_pointer_to_function(name))

    def _compile(self) -> Any:
        dispatcher = CPUDispatcher(self._function, targetoptions={**_OPTIONS, "nogil": True})
        signature = _signature(self._function)
        dispatcher.compile(signature)
        return dispatcher.overloads[signature.args]

    def __call__(self, *args: Any) -> Any:
        return self.load()(*args)

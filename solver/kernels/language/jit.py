"""Decorators that compile a kernel for the one signature that its annotations give.

Nothing is compiled at import. When an `Entry` is first called, it is linked with every kernel that
it calls, directly or not. The resulting machine code is cached on disk.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import binding as llvm
from numba.core import cgutils
from numba.core.registry import CPUDispatcher
from numba.extending import intrinsic

from solver.kernels.language import cache, parts
from solver.kernels.language.structs import numba_type
from solver.support import helper

F = TypeVar("F", bound=Callable[..., Any])


def callable_in_kernels(name: str, signature: Any, emit: Callable[..., Any]) -> Any:
    """Makes a function that kernels can call. `emit` writes the instructions for each call.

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
    signature, symbol = parts.signature_of(function), parts.register(function, inlined)

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        if not isinstance(context.active_code_library, parts.Part):
            context.add_linking_libs(parts.reached_from(symbol))
        return _call_by_name(context, builder, symbol, signature, args)

    return cast(F, callable_in_kernels(function.__name__, signature, emit))


def kernel(function: F) -> F:
    """Marks a function as a kernel that only other kernels call."""
    return _inner(function, inlined=False)


def inline(function: F) -> F:
    """Marks a function as a kernel that is always inlined into its caller."""
    return _inner(function, inlined=True)


def _call(context: Any, builder: Any, function: Any, signature: Any, args: Any) -> Any:
    """Emits a call to a kernel's code, and passes on any exception."""
    shape = signature.return_type, signature.args
    status, result = context.call_conv.call_function(builder, function, *shape, args)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


def _call_by_name(context: Any, builder: Any, symbol: str, signature: Any, args: Any) -> Any:
    kind = context.call_conv.get_function_type(signature.return_type, signature.args)
    function = cgutils.get_or_insert_function(builder.module, kind, symbol)
    return _call(context, builder, function, signature, args)


def by_address(returns: Any, *arguments: Any) -> Callable[..., Any]:
    """Makes a function that calls an `Entry` by address. The address is the first argument.

    The calling kernel is compiled without that entry. So the entry is compiled only in a run that
    needs it.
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
        self._function, self._symbol = function, parts.register(function, inlined=False)
        self._compiled: Any = None

    def load(self) -> Callable[..., Any]:
        """Returns the callable machine code, after compiling it or reading it from the cache."""
        if self._compiled is None:
            self._compiled = cache.load(self._function, self._compile)
        return self._compiled.entry_point  # type: ignore[no-any-return]

    def linked(self) -> Any:
        """Returns this entry as a function that users' compiled code can call.

        The user's code calls this entry's machine code by name, and holds no copy of it.
        """
        self.load()
        library, description = self._compiled.library, self._compiled.fndesc
        signature, symbol = self._compiled.signature, f"milesweep.{self._function.__name__}"
        llvm.add_symbol(symbol, library.get_pointer_to_function(description.llvm_func_name))

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            return _call_by_name(context, builder, symbol, signature, args)

        return callable_in_kernels(self._function.__name__, signature, emit)

    def address(self) -> int:
        """The address of the entry's machine code, for kernels that call it `by_address`."""
        self.load()
        name = self._compiled.fndesc.llvm_func_name
        return int(self._compiled.library.get_pointer_to_function(name))

    def _compile(self) -> Any:
        helper.submit(parts.load_all, self._symbol)
        dispatcher = CPUDispatcher(self._function, targetoptions={**parts.OPTIONS, "nogil": True})
        signature = parts.signature_of(self._function)
        dispatcher.compile(signature)
        return dispatcher.overloads[signature.args]

    def __call__(self, *args: Any) -> Any:
        return self.load()(*args)

"""Lets kernels call a separately compiled function of a user, or a plain Python function.

Such a *callback* takes the address of a struct, and writes its answer into that struct. If the
callback is interrupted, the caller can see that no answer was written. A return value would not do,
because an interrupted callback returns garbage.
"""

import ctypes
import hashlib
import secrets
from collections.abc import Callable
from types import NoneType
from typing import Any

import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba import typeof, types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from solver.kernels.language import cache
from solver.kernels.language.intrinsics import Emitter, operation
from solver.kernels.language.spans import WORD
from solver.kernels.language.structs import Struct, numba_type

_C_FUNCTION = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_NAME = "milesweep_callback_"


@operation(NoneType, int, int)
def call_back(e: Emitter, function: Any, argument: Any) -> Any:
    """Calls the callback at the address `function`. `argument` is the address of its struct."""
    kind = ir.FunctionType(ir.VoidType(), [WORD.as_pointer()])
    e.ir.call(e.ir.inttoptr(function, kind.as_pointer()), [e.ir.inttoptr(argument, kind.args[0])])
    return e.context.get_dummy_value()


class PythonCallback:
    """Wraps a Python function as a callback. `address` is valid only while this object lives."""

    def __init__(self, function: Callable[[int], None]) -> None:
        self._thunk = _C_FUNCTION(function)
        self.address = ctypes.cast(self._thunk, ctypes.c_void_p).value or 0


class _Sealed(JITCodeLibrary):  # type: ignore[misc]
    """A library of machine code in which every function but the callback is private.

    numba names compiled functions with a counter that restarts in each process. So two cached
    versions of a user's function could have the same name. If that name were public, a call to the
    second version would run the code of the first.
    """

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and _NAME not in function.name:
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


class CompiledCallback:
    """A callback in machine code, compiled together with all the functions that it calls.

    If a `key` is given, the machine code is cached on disk. The key must therefore change whenever
    the callback or a function that it calls changes. `before_compiling` is called only if the code
    is not in the cache.
    """

    def __init__(
        self,
        function: Callable[[Any], None],
        struct: type[Struct],
        key: str | None,
        before_compiling: Callable[[], object],
    ) -> None:
        label = hashlib.blake2b((key or secrets.token_hex()).encode(), digest_size=16).hexdigest()
        function.__name__ = function.__qualname__ = _NAME + label

        def compile_it() -> Any:
            before_compiling()
            options = {"nopython": True, "no_cpython_wrapper": False}
            flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
            contexts = cpu_target.typing_context, cpu_target.target_context
            library = _Sealed(cpu_target.target_context.codegen(), function.__name__)
            library.enable_object_caching()
            return compiler.compile_extra(
                *contexts, function, (numba_type(struct),), types.void, flags, {}, library
            )

        with global_compiler_lock:
            cpu_target.target_context.refresh()
        if key:
            self._compiled = cache.load_as(function.__name__, compile_it)
        else:
            with global_compiler_lock:
                self._compiled = compile_it()
        wrapper = self._compiled.fndesc.llvm_cfunc_wrapper_name
        self.address = int(self._compiled.library.get_pointer_to_function(wrapper))


def words_of(value: Any) -> list[int]:
    """Converts a value to the 64-bit words in which numba would store it.

    The value is a 64-bit number, an array, or a flat tuple of numbers and arrays. The words point
    into the arrays, so the caller must keep the arrays alive.
    """
    if isinstance(value, tuple):
        return [word for item in value for word in words_of(item)]
    if isinstance(value, np.ndarray):
        no_owner = [0, 0]
        return [
            *no_owner,
            value.size,
            value.itemsize,
            value.ctypes.data,
            *value.shape,
            *value.strides,
        ]
    return [int(np.array(value).view(np.int64))]


def reader_of(kind: Any) -> Any:
    """Makes a compiled function that turns the output of `words_of` back into a value of `kind`."""

    @intrinsic
    def read(_: Any, span: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            pointer = context.get_value_type(kind).as_pointer()
            return builder.load(builder.bitcast(builder.extract_value(args[0], 0), pointer))

        return kind(span), emit

    return read


def returned_type(dispatcher: Any, arguments: tuple[Any, ...]) -> Any:
    """Compiles a user's function for arguments of these types, and gives the type of its result."""
    signature = typeof(dispatcher).get_call_type(cpu_target.typing_context, arguments, {})
    if signature is None:
        raise TypeError("the signature that it was given does not fit a schedule and its data")
    return signature.return_type

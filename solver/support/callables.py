"""Users' functions: how users and messages name them, and whether an objective is running."""

import inspect
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any

# The function of the user's objective that this thread is in, if any.
running_objective: ContextVar[object] = ContextVar("running_objective", default=None)


def is_a_function(given: object) -> bool:
    """Whether a user gave a function, or text such as "file.py:function" that refers to one."""
    return callable(given) or (isinstance(given, str) and ":" in given)


def name_of(function: Callable[..., Any]) -> str:
    """The name to show for a function, a `partial` or a callable object."""
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__)


def place_of(function: Any) -> str:
    """The file and line of a function, in brackets, to follow the function's name in a message."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    return f" ({code.co_filename}, line {code.co_firstlineno})" if code else ""

"""Reads a function's compiled code: what it does, which globals it uses, and what it imports."""

import bisect
import dis
import inspect
import re
from collections.abc import Iterator
from types import CodeType

# These instructions do nothing, or depend on how the source was split into lines and cells.
_INCIDENTAL = {"NOP", "EXTENDED_ARG", "PUSH_NULL", "NOT_TAKEN"}
# From Python 3.13, a class's body stores its line number and an unordered list of its attributes.
_CLASS_NOTES = ("__firstlineno__", "__static_attributes__")
# From Python 3.13, two instructions on local variables are joined if they are on the same line.
_TWO_STEPS = re.compile(r"((?:LOAD|STORE)_FAST)_((?:LOAD|STORE)_FAST)")
_FLAGS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR | inspect.CO_COROUTINE


def meaning(code: CodeType) -> tuple[object, ...]:
    """Everything that decides what the code does. Its file and line numbers are left out."""
    steps = _steps(code)
    offsets = [step.offset for step in steps]

    def position(offset: int) -> int:
        return bisect.bisect_left(offsets, offset)

    def argument(step: dis.Instruction) -> object:
        if step.opcode in dis.hasconst:
            return code.co_consts[step.arg or 0]
        if step.opcode in dis.hasjrel:
            return position(step.argval)
        return step.argval if step.opcode in dis.hasname else step.arg

    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    return (
        code.co_name,
        (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags & _FLAGS),
        # The names are joined into one string. `Trace` would treat each separate name as an
        # attribute that the code might use.
        repr((code.co_varnames, code.co_cellvars, code.co_freevars)),
        # Python compiles `a.b()` differently if `a` was imported in the same notebook cell.
        tuple((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), argument(step)) for step in steps),
        tuple((*map(position, (h.start, h.end, h.target)), h.lasti) for h in handlers),
    )


def globals_used(code: CodeType) -> set[str]:
    steps = (step for inner in _nested(code) for step in _steps(inner))
    loading = "LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"
    return {step.argval for step in steps if step.opname in loading}


def imports(code: CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each import statement's module, with its leading dots, and the names taken from it."""
    for steps in map(_steps, _nested(code)):
        for at, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                level, members = steps[at - 2].argval, steps[at - 1].argval
                yield "." * level + step.argval, members or ()


def _steps(code: CodeType) -> list[dis.Instruction]:
    """The code's instructions, in a form that does not depend on the source's line breaks."""
    steps: list[dis.Instruction] = []
    for step in dis.get_instructions(code):
        name = step.opname.replace("_BORROW", "")
        if name == "STORE_NAME" and step.argval in _CLASS_NOTES:
            steps.pop()
        elif both := _TWO_STEPS.fullmatch(name):
            halves = zip(both.groups(), divmod(step.arg or 0, 16), strict=True)
            steps += [step._replace(opname=half, arg=variable) for half, variable in halves]
        elif name not in _INCIDENTAL:
            steps.append(step._replace(opname=name))
    return steps


def _nested(code: CodeType) -> Iterator[CodeType]:
    """Yields `code`, and the code of each function, class and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)

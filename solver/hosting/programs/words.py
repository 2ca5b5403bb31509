"""Turns the user's command line into a list of words: the program and its arguments."""

import json
import re
import shlex
from collections.abc import Mapping

from solver.errors import InputError
from solver.support.validation import filled

_SHELL_OPERATORS = {"|", ">", ">>", "<", "&&", ";", "2>&1"}
_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)


def split(command: str, values: Mapping[str, object]) -> list[str]:
    """Splits a command into words, and then fills in the placeholders.

    Splitting comes first so that a value with spaces stays one word.
    """
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(
            f"the command cannot be split into words ({error}); mend its quotes"
        ) from None
    if operators := _SHELL_OPERATORS.intersection(_QUOTED.sub("_", command).split()):
        raise InputError(
            f"the command has {min(operators)!r}, but no shell runs it; put it in a script"
        )
    texts = {
        key: json.dumps(value) if isinstance(value, bool | list | dict) else value
        for key, value in values.items()
    }
    return [filled(word, texts, "the command") for word in words]

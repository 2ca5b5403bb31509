"""Validates users' input, and explains a fault in a single message."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from solver.errors import InputError

_MOST_CHOICES = 24
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([A-Za-z_]\w*)(?::([^{}]*))?\}")

Count = Annotated[int, Field(ge=1, le=10**15)]
Rate = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class StrictModel(BaseModel):
    """The base class for users' settings. It refuses unknown keys, and never converts types."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


class Record(BaseModel):
    """The base class for Milesweep's own records, such as those in a results folder."""

    model_config = ConfigDict(frozen=True, defer_build=True)


S = TypeVar("S", bound=StrictModel)


def validated(model: type[S], values: Mapping[str, Any]) -> S:
    """Builds a model from a user's values, or raises an error that names the key and the remedy."""
    try:
        return model.model_validate({key: plain(value) for key, value in values.items()})
    except ValidationError as error:
        problems = error.errors()
        # Pydantic reports a misspelt key twice: as an unknown key and as a missing key. The unknown
        # key is shown to the user, because it is the cause.
        problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
        raise InputError(_explain(model, problem)) from None


def plain(value: Any) -> Any:
    """Converts NumPy numbers and arrays, such as a DataFrame's values, to Python's own types."""
    return value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else value


def _explain(model: type[StrictModel], problem: Any) -> str:
    """Rewrites one of pydantic's errors as a message for the user."""
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        return unknown("key", key, list(model.model_fields))
    if problem["type"] == "missing":
        return f"the key {key!r} is missing; add it"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    remedy = problem["msg"].removeprefix("Input ")
    return f"{key} = {problem['input']!r}: {remedy[0].lower()}{remedy[1:]}"


def unknown(kind: str, name: Any, known: Sequence[str]) -> str:
    """The error message for an unknown name. It suggests the closest match, and lists `known`."""
    close = difflib.get_close_matches(str(name).lower(), known, n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    return f"unknown {kind} {name!r}; {hint}Choose from: {first_few(known, _MOST_CHOICES)}"


def check_known(kind: str, name: str | None, known: Iterable[object]) -> None:
    """Raises `InputError` if a name was given and is not among `known`, which can have repeats."""
    names = list(dict.fromkeys(known))
    if name is not None and name not in names:
        raise InputError(unknown(kind, name, list(map(str, names))))


def first_few(names: Sequence[str], most: int) -> str:
    """Joins the first `most` names for a message, and adds "..." if there are more."""
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")


def index_of(kind: str, name: str, names: Sequence[str]) -> int:
    """The position of a user's `name` in `names`. Raises `InputError` if the name is unknown."""
    if name not in names:
        raise InputError(unknown(kind, name, names))
    return names.index(name)


def filled(template: str, values: Mapping[str, Any], where: str) -> str:
    """Fills in a template: each `{key}` or `{key:format}` becomes its value.

    `{{` and `}}` give literal braces. `where` names the template in errors.
    """

    def fill(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0][0]
        if match[1] not in values:
            problem = unknown(f"key in {where}", match[1], list(values))
            raise InputError(f"{problem}, or double the braces to keep them")
        try:
            return format(values[match[1]], match[2] or "")
        except (TypeError, ValueError) as error:
            raise InputError(f"{match[0]} in {where}: {error}; remove the format") from None

    return _PLACEHOLDER.sub(fill, template)


def keys_in(template: str) -> set[str]:
    """The keys of a template's placeholders."""
    return {match[1] for match in _PLACEHOLDER.finditer(template) if match[1]}


class _Seeded(StrictModel):
    """Lets pydantic check a seed that is given on its own."""

    seed: Seed


def checked_seed(seed: Any) -> int:
    return validated(_Seeded, {"seed": seed}).seed

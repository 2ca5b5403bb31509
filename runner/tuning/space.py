"""The search space of a `tune` table: the parameters to tune, and their allowed values.

A *candidate* is a dictionary with a value for each parameter that applies. A *point* is a candidate
written as an array: each value is a *position* from 0 to 1, or NaN if its parameter does not apply.
"""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, Self

import numpy as np
from pydantic import Field

from runner.arrays import Floats
from solver.errors import InputError
from solver.support.validation import Record, unknown

Candidate = dict[str, Any]

_LARGEST = 10**15  # A float holds every whole number up to this size exactly.
# Real values are rounded to a few digits. The rounding is fine enough to leave at least this many
# different values in every range.
_FEWEST_STEPS = 300
# A value counts as being at an end of its range if the distance to that end is at most this share
# of the range.
_END_SHARE = 0.02


def key_of(value: object) -> str:
    """A string key for comparing values or candidates. True and 1 get different keys."""
    return json.dumps(value, sort_keys=True, allow_nan=False)


class _Parameter(Record):
    name: str
    # Maps the names of other (`Choice`) parameters to lists of values. This parameter applies only
    # if each named parameter has one of its listed values.
    when: dict[str, list[Any]] = Field(default={})


class Range(_Parameter):
    """A parameter that takes whole or real numbers in a range, on a linear or a log scale."""

    low: int | float
    high: int | float
    log: bool = False

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    @property
    def examples(self) -> list[Any]:
        return [self.value(0), self.value(0.5), self.value(1)]

    @cached_property
    def _scale(self) -> tuple[float, float]:
        """The start and width of the interval onto which positions from 0 to 1 are mapped.

        On a log scale, the interval is an interval of logarithms.
        """
        # A range of whole numbers is widened by 0.5 on each side. Without the margin, rounding
        # would give `low` and `high` only half as often as their neighbours.
        margin = 0.5 if self.is_whole else 0
        low, high = self.low - margin, self.high + margin
        return (math.log(low), math.log(high) - math.log(low)) if self.log else (low, high - low)

    def _numbers(self, positions: Any) -> Any:
        start, width = self._scale
        numbers = np.exp(start + width * positions) if self.log else start + width * positions
        return np.clip(np.rint(numbers) if self.is_whole else numbers, self.low, self.high)

    def position(self, value: Any) -> Any:
        start, width = self._scale
        return ((np.log(value) if self.log else value) - start) / width

    def snapped(self, positions: Floats) -> Floats:
        """Moves each position to the position of the nearest allowed value."""
        return np.asarray(self.position(self._numbers(positions)))

    def value(self, position: float) -> int | float:
        number = float(self._numbers(position))
        if self.is_whole:
            return int(number)
        step = self._scale[1] * (number if self.log else 1) / _FEWEST_STEPS
        rounded = round(number, -math.floor(math.log10(step))) + 0.0  # Adding 0.0 avoids -0.0.
        return float(min(max(rounded, self.low), self.high))

    def end_at(self, value: float) -> int | float | None:
        """Returns `low` or `high` if `value` is at or very near that end, and otherwise None."""
        ends = (self.low, self.high)
        distances = {end: abs(self.position(value) - self.position(end)) for end in ends}
        return next((end for end in ends if distances[end] <= _END_SHARE), None)


class Choice(_Parameter):
    """A parameter that takes one value from a list. The order of the values has no meaning."""

    values: list[Any]

    @property
    def examples(self) -> list[Any]:
        return self.values

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {key_of(value): index for index, value in enumerate(self.values)}

    def has(self, value: Any) -> bool:
        return key_of(value) in self._indices

    def position(self, value: Any) -> float:
        return (self._indices[key_of(value)] + 0.5) / len(self.values)

    def snapped(self, positions: Floats) -> Floats:
        """Moves each position to the position of the nearest allowed value."""
        count = len(self.values)
        return (np.minimum(np.floor(positions * count), count - 1) + 0.5) / count

    def value(self, position: float) -> Any:
        return self.values[min(int(position * len(self.values)), len(self.values) - 1)]


class Space(Record):
    """The parameters of a `tune` table."""

    parameters: list[Range | Choice]

    @classmethod
    def of(cls, table: object) -> Self:
        """Reads a `tune` table. An error names the key that is wrong."""
        if not isinstance(table, Mapping) or not table:
            raise InputError(
                "tune must be a table of parameters, such as "
                "tune = { population = { from = 4, to = 200 } }"
            )
        parameters = {}
        for name, given in table.items():
            try:
                parameters[name] = _parameter(name, given)
            except InputError as error:
                raise InputError(f"tune.{name}: {error}") from None
        _check_conditions(parameters)
        return cls(parameters=list(parameters.values()))

    @cached_property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def _conditions(self) -> list[tuple[int, int, list[float]]]:
        """Each `when` condition as (parameter's column, choice's column, allowed positions).

        If a `Choice` has a `when` of its own, that condition is listed before any condition that
        refers to the `Choice`.
        """
        conditions = []
        for name in TopologicalSorter({p.name: p.when for p in self.parameters}).static_order():
            column = self.names.index(name)
            for other, values in self.parameters[column].when.items():
                choice = self.names.index(other)
                positions = [self.parameters[choice].position(value) for value in values]
                conditions.append((column, choice, positions))
        return conditions

    def snapped(self, positions: Floats) -> Floats:
        """Turns rows of arbitrary positions from 0 to 1 into the points of valid candidates."""
        columns = zip(self.parameters, positions.T, strict=True)
        points = np.column_stack([parameter.snapped(column) for parameter, column in columns])
        for column, choice, needed in self._conditions:
            points[~np.isin(points[:, choice], needed), column] = np.nan
        return points

    def candidate(self, point: Floats) -> Candidate:
        return {
            parameter.name: parameter.value(position)
            for parameter, position in zip(self.parameters, point.tolist(), strict=True)
            if not math.isnan(position)
        }

    def points(self, candidates: Sequence[Candidate]) -> Floats:
        rows = [
            [p.position(each[p.name]) if p.name in each else np.nan for p in self.parameters]
            for each in candidates
        ]
        return np.array(rows, float)


def _parameter(name: str, given: object) -> Range | Choice:
    table = {"values": given} if isinstance(given, list) else given
    if not isinstance(table, Mapping):
        raise InputError(
            f"{given!r} is one value; write a list of choices, or a range such as "
            "{ from = 1, to = 9 }, or set it outside tune"
        )
    keys = ["values", "when"] if "values" in table else ["from", "to", "log", "values", "when"]
    for key in table:
        if key not in keys:
            raise InputError(unknown("key", key, keys))
    when = _when(table.get("when", {}))
    if "values" in table:
        return Choice(name=name, when=when, values=_choices(table["values"], 1 if when else 2))
    low, high, log = _end(table, "from"), _end(table, "to"), table.get("log", False)
    if low >= high:
        raise InputError(f"from = {low} is not below to = {high}; give the lower end first")
    if not isinstance(log, bool):
        raise InputError(f"log = {log!r}: write true or false")
    if log and low <= 0:
        raise InputError(f"a log scale cannot start at {low}; start above 0, or remove log")
    return Range(name=name, when=when, low=low, high=high, log=log)


def _end(table: Mapping[str, object], key: str) -> int | float:
    if key not in table:
        raise InputError(f"the key {key!r} is missing; a range needs both from and to")
    end = table[key]
    if isinstance(end, bool) or not isinstance(end, int | float) or not abs(end) <= _LARGEST:
        raise InputError(f"{key} = {end!r}: write a number between -1e15 and 1e15")
    return end


def _choices(values: object, fewest: int) -> list[Any]:
    if not isinstance(values, list) or len(values) < fewest:
        raise InputError(f"{values!r} leaves nothing to choose; list more values")
    try:
        keys = [key_of(value) for value in values]
    except (TypeError, ValueError):
        raise InputError("a value is a date, inf, nan or an object; write it as a string") from None
    for index, key in enumerate(keys):
        if key in keys[:index]:
            raise InputError(f"{values[index]!r} is listed twice; keep one")
    return values


def _when(given: object) -> dict[str, list[Any]]:
    if not isinstance(given, Mapping):
        raise InputError(f'when = {given!r}: write a table, such as {{ move = "swap" }}')
    return {
        name: _choices(values if isinstance(values, list) else [values], 1)
        for name, values in given.items()
    }


def _check_conditions(parameters: Mapping[str, Range | Choice]) -> None:
    for name, parameter in parameters.items():
        for other, values in parameter.when.items():
            choice = parameters.get(other)
            if not isinstance(choice, Choice):
                raise InputError(
                    f"tune.{name}: when names {other!r}, which is not a list of choices in this "
                    "tune table; name one that is"
                )
            for value in values:
                if not choice.has(value):
                    raise InputError(
                        f"tune.{name}: when asks for {other} = {value!r}, which is not among "
                        f"{choice.values}; use one of those"
                    )
    try:
        order = list(TopologicalSorter({n: p.when for n, p in parameters.items()}).static_order())
    except CycleError as error:
        circle = error.args[1]
        raise InputError(
            f"tune.{circle[0]}: when leads in a circle ({', '.join(circle)}); remove one condition"
        ) from None
    # If a parameter's `when` refers to a choice, the choice's own `when` must hold too.
    # `needs[name]` combines all these conditions for the parameter `name`. It maps each choice
    # involved to the values that every condition allows.
    needs: dict[str, dict[str, set[str]]] = {}
    for name in order:
        when = parameters[name].when
        allowed = {other: set(map(key_of, values)) for other, values in when.items()}
        for other in when:
            for ancestor, keys in needs[other].items():
                allowed[ancestor] = allowed.get(ancestor, keys) & keys
        if not all(allowed.values()):
            raise InputError(f"tune.{name}: its conditions can never hold together; remove one")
        needs[name] = allowed

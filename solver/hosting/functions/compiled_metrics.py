"""Holds the metrics recorded by compiled code, until `Problem` collects them."""

import math
from typing import Any

from numba.extending import register_jitable

from solver.kernels.language.spans import Floats, Ints, float_zeros, zeros
from solver.kernels.language.structs import Struct
from solver.model.metrics import LONGEST_NAME, MOST_METRICS, NAME_RULE, VALUE_RULE


class Metrics(Struct):
    """The metrics so far. Each name is a row of code points in `letters`, padded with zeros."""

    letters: Ints
    values: Floats
    count: int = 0

    def taken(self) -> list[tuple[str, float]]:
        """Returns the metrics, and forgets them."""
        letters: Any = self.letters
        rows, self.count = letters.reshape(MOST_METRICS, -1)[: self.count], 0
        names = ["".join(map(chr, row)).rstrip("\0") for row in rows]
        return [(name, self.values[slot]) for slot, name in enumerate(names)]


def no_metrics() -> Metrics:
    return Metrics(letters=zeros(MOST_METRICS * LONGEST_NAME), values=float_zeros(MOST_METRICS))


@register_jitable
def check(name: str, value: float) -> None:
    if len(name) > LONGEST_NAME:
        raise ValueError(NAME_RULE)
    if not math.isfinite(value):
        raise ValueError(VALUE_RULE)


@register_jitable
def _letter(name: str, at: int) -> int:
    return ord(name[at]) if at < len(name) else 0


@register_jitable
def _is_named(metrics: Metrics, slot: int, name: str) -> bool:
    at, end = 0, min(len(name) + 1, LONGEST_NAME)
    while at < end and metrics.letters[slot * LONGEST_NAME + at] == _letter(name, at):
        at += 1
    return at == end


@register_jitable
def put(metrics: Metrics, name: str, value: float) -> bool:
    """Stores a metric, and returns whether there was room for it."""
    slot = 0
    while slot < metrics.count and not _is_named(metrics, slot, name):
        slot += 1
    if slot == MOST_METRICS:
        return False
    if slot == metrics.count:
        metrics.count += 1
        for at in range(LONGEST_NAME):
            metrics.letters[slot * LONGEST_NAME + at] = _letter(name, at)
    metrics.values[slot] = value
    return True

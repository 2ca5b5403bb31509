"""The numbers that a user's algorithm records with its run."""

import math
import re
from numbers import Real

import numpy as np

from solver.errors import InputError

MOST_METRICS = 32
LONGEST_NAME = 40
NAME = re.compile(rf"[A-Za-z_][A-Za-z0-9_]{{0,{LONGEST_NAME - 1}}}")
NAME_RULE = f"a metric's name has up to {LONGEST_NAME} letters, digits and underscores"
TOO_MANY = f"a run can record at most {MOST_METRICS} metrics"
VALUE_RULE = "a metric's value must be a finite number"


def record(metrics: dict[str, float], name: object, value: object) -> None:
    """Checks a metric and stores it in `metrics`, replacing any earlier value of that name."""
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(f"{NAME_RULE}, and does not begin with a digit; {name!r:.60} will not do")
    if name not in metrics and len(metrics) >= MOST_METRICS:
        raise InputError(f"{TOO_MANY}, and {name!r} is one more")
    try:
        number = float(value) if isinstance(value, Real | np.bool_) else math.nan
    except OverflowError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{VALUE_RULE}, and that of {name!r} is {value!r:.60}")
    metrics[name] = number

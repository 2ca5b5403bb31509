"""Scores schedules by a user's objective function, which the kernels call by its address."""

import math
from functools import cache

from solver.kernels.language.callbacks import call_back
from solver.kernels.language.jit import kernel
from solver.kernels.language.spans import Ints, zeros
from solver.kernels.language.structs import Struct


class Scorer(Struct):
    """The memory shared with a user's objective: the schedule to score, and the value returned."""

    sign: float  # `value * sign` is the score, which searches maximise.
    durations: Ints
    starts: Ints
    finishes: Ints
    completions: Ints
    # The address of the callback, and the address of the struct that the callback receives.
    function: int = 0
    argument: int = 0
    makespan: int = 0
    value: float = 0.0
    # After the user's function has failed, the fields above keep the schedule that caused the
    # failure.
    has_failed: bool = False


@cache
def no_scorer() -> Scorer:
    """An empty scorer, for a search whose objective the kernels compute themselves."""
    empty = zeros(0)
    return Scorer(sign=0.0, durations=empty, starts=empty, finishes=empty, completions=empty)


@kernel
def call_scorer(scorer: Scorer, finish: Ints, completions: Ints) -> float:
    """Scores a schedule with the user's function. After that function fails, every score is 0."""
    if scorer.has_failed:
        return 0.0
    makespan = 0
    for activity in range(len(scorer.starts)):
        scorer.finishes[activity] = time = finish[activity]
        scorer.starts[activity] = time - scorer.durations[activity]
        makespan = max(makespan, time)
    for milestone in range(len(completions)):
        scorer.completions[milestone] = completions[milestone]
    scorer.makespan, scorer.value = makespan, math.nan
    call_back(scorer.function, scorer.argument)
    scorer.has_failed = not math.isfinite(scorer.value)
    return 0.0 if scorer.has_failed else scorer.sign * scorer.value

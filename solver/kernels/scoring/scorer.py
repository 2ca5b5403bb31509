"""An objective that is a function of the whole schedule, which searches call by its address."""

import math
from functools import cache

from solver.kernels.language.callbacks import call_back
from solver.kernels.language.jit import kernel
from solver.kernels.language.spans import Ints, zeros
from solver.kernels.language.structs import Struct


class Scorer(Struct):
    """The schedule that the function is shown, and the value that it answers with."""

    sign: float  # It turns a value into a score.
    durations: Ints
    starts: Ints
    finishes: Ints
    completions: Ints
    # The addresses of the callback, and of the struct that it is given.
    function: int = 0
    argument: int = 0
    makespan: int = 0
    value: float = 0.0
    # Once the function has failed, the fields keep the schedule that it failed on.
    has_failed: bool = False


@cache
def no_scorer() -> Scorer:
    """What stands in for a scorer in a search whose objective the kernels compute themselves."""
    empty = zeros(0)
    return Scorer(sign=0.0, durations=empty, starts=empty, finishes=empty, completions=empty)


@kernel
def call_scorer(scorer: Scorer, finish: Ints, completions: Ints) -> float:
    """The score of a schedule. It is 0 once the function has failed to give a finite number."""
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

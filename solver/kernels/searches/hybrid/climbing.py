"""Improves a list under uncertainty by `insert` moves.

The changed list and the present list are compared in the same scenarios.

Most moves are bad, and a block or two of scenarios is enough to show it. So a move is dropped as
soon as it looks unlikely to improve the score. A move is accepted only after it has been tested in
all the scenarios. The scenarios are replaced now and then, so that the list does not overfit them.
"""

import math

from solver.kernels.language.jit import Entry, inline, kernel
from solver.kernels.language.spans import Floats, Ints, float_zeros, zeros
from solver.kernels.language.structs import Struct
from solver.kernels.language.vectors import WIDTH
from solver.kernels.operators.moves import locate, pick, shift, window
from solver.kernels.scoring.rng import below, uniform
from solver.kernels.scoring.search import Search, copy, exhausted, keep, spent
from solver.kernels.simulation.policies import take_up
from solver.kernels.simulation.training import Training, mean_score, renew, score_block

# Lists are nearly sorted by start time, so short moves help most often. A move therefore shifts an
# activity by at most `_SHORT_MOVE` positions. The exception is a share of long moves, which can go
# to any valid position.
_SHORT_MOVE, _SHARE_OF_LONG_MOVES = 6, 0.2
# A trial is dropped once it scores at least this many standard errors below the present list.
_BENEFIT_OF_DOUBT = 0.5
_MOVES_BEFORE_RENEWAL = 200
# The climb starts with this share of the scenarios, and ends with all of them. Later gains are
# smaller, so more scenarios are needed to detect them.
_FIRST_SHARE_OF_SCENARIOS = 0.3


class Climb(Struct):
    """The present list, its score in each training scenario, and a changed copy, the `trial`."""

    order: Ints
    position: Ints
    scores: Floats
    trial: Ints


def climb_from(order: Ints, training: Training) -> Climb:
    size, scores = len(order), float_zeros(len(training.scores))
    return Climb(order=order, position=zeros(size + 1), scores=scores, trial=zeros(size))


@inline
def _has_room(search: Search, scenarios: int) -> bool:
    effort = search.effort
    return effort.schedules + scenarios <= effort.schedule_limit and not exhausted(effort)


@inline
def _move(search: Search, climb: Climb) -> bool:
    """Sets `trial` to the present list after one random move. Returns whether a move was made."""
    at = pick(search, climb.position)
    start, stop = window(search.network, climb.position, climb.order[at])
    if uniform(search.rng) >= _SHARE_OF_LONG_MOVES:
        start, stop = max(start, at - _SHORT_MOVE), min(stop, at + _SHORT_MOVE + 1)
    if stop - start < 2:
        return False
    target = start + below(search.rng, stop - start - 1)
    copy(climb.trial, climb.order)
    shift(climb.trial, at, target + (target >= at))
    return True


@kernel
def _pays(search: Search, training: Training, climb: Climb) -> bool:
    """Whether the trial beats the present list over all the training scenarios."""
    take_up(training.simulation, climb.trial)
    total, squares, done = 0.0, 0.0, 0
    while done < training.count:
        if not _has_room(search, min(WIDTH, training.count - done)):
            return False
        first, done = done, score_block(training, climb.trial, done)
        search.effort.schedules += done - first
        for scenario in range(first, done):
            gain = training.scores[scenario] - climb.scores[scenario]
            total, squares = total + gain, squares + gain * gain
        # This estimates the standard error of `total`.
        error = math.sqrt(squares * (1 - done / training.count))
        if total + _BENEFIT_OF_DOUBT * error <= 0:
            return False
    return True


@kernel
def _adopt(search: Search, training: Training, climb: Climb) -> None:
    """Records `climb.order` as the run's best list, with its scores from `training.scores`.

    `climb.order` must be the list that was scored last.
    """
    total = 0.0
    for scenario in range(training.count):
        climb.scores[scenario] = training.scores[scenario]
        total += training.scores[scenario]
    locate(climb.order, climb.position)
    keep(search.best, climb.order, total / training.count, True, search.effort)


@Entry
def climb_on(search: Search, training: Training, climb: Climb) -> None:
    """Climbs until the budget is spent.

    The result is the last list and not the highest-scoring one, because scores from different sets
    of scenarios cannot be compared.
    """
    effort, began, blocks = search.effort, spent(search.effort), len(training.scores) // WIDTH
    while search.network.movable_count:
        progress = (spent(effort) - began) / max(1 - began, 1e-9)
        share = _FIRST_SHARE_OF_SCENARIOS + (1 - _FIRST_SHARE_OF_SCENARIOS) * progress
        count = WIDTH * max(1, int(blocks * share))
        if not _has_room(search, count):
            return
        renew(training, count)
        mean_score(training, climb.order)
        effort.schedules += count
        _adopt(search, training, climb)
        for _ in range(_MOVES_BEFORE_RENEWAL):
            if _move(search, climb) and _pays(search, training, climb):
                copy(climb.order, climb.trial)
                _adopt(search, training, climb)

"""Puts the runs of a tuning round into the order that the statistics use."""

import numpy as np

from runner.analysis.statistics import equal
from runner.arrays import Floats, Mask
from runner.tuning.rounds import Round
from solver.objectives.base import Objective

_ROUNDING = 1e-12  # The rounding error that remains when terms near 1 cancel out.


def costs_of(one_round: Round, values: Floats, on_time: Mask, objective: Objective) -> Floats:
    """For each run, how many on its case are better. A failure has NaN, and costs infinity."""
    tiers, scores = objective.standing(np.where(abs(values) <= _ROUNDING, 0.0, values), on_time)
    tiers = np.where(np.isnan(values), np.nan, tiers)
    # Entry [case, i, j] of these arrays compares the run of candidate j with that of candidate i.
    tier, score = (one_round.by_case(column)[:, :, None] for column in (tiers, scores))
    other_tier, other_score = tier.swapaxes(1, 2), score.swapaxes(1, 2)
    is_higher = (other_score > score) & ~equal(other_score, score)
    better = ((other_tier > tier) | ((other_tier == tier) & is_higher)).sum(axis=2)
    return np.where(np.isnan(values), np.inf, better.ravel()[: len(values)])

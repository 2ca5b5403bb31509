"""Ranks the runs of a tuning round by the same rules that the report's statistics use."""

import numpy as np

from runner.analysis.statistics import equal, is_rounding_error
from runner.arrays import Floats, Mask
from runner.tuning.rounds import Round
from solver.objectives.base import Objective


def costs_of(one_round: Round, values: Floats, on_time: Mask, objective: Objective) -> Floats:
    """Each run's cost: the number of better runs on the same instance and seed.

    A failed run has the value NaN, and costs infinity.
    """
    largest_by_case = np.fmax.reduce(one_round.by_case(abs(values)), axis=1)
    largest = largest_by_case.repeat(len(one_round.candidates))[: len(values)]
    is_zero = is_rounding_error(values, largest, objective)
    tiers, scores = objective.standing(np.where(is_zero, 0.0, values), on_time)
    tiers = np.where(np.isnan(values), np.nan, tiers)
    # A case is one instance with one seed. In the comparisons below, entry [case, i, j] says
    # whether candidate j's run is better than candidate i's run.
    tier, score = (one_round.by_case(column)[:, :, None] for column in (tiers, scores))
    other_tier, other_score = tier.swapaxes(1, 2), score.swapaxes(1, 2)
    is_higher = (other_score > score) & ~equal(other_score, score)
    better = ((other_tier > tier) | ((other_tier == tier) & is_higher)).sum(axis=2)
    return np.where(np.isnan(values), np.inf, better.ravel()[: len(values)])

"""Drives the tuner on a plain function."""

import numpy as np

from runner.tuning.rounds import Tuner


def tuned(space, cost, instances, runs, seed, has_untuned=False):
    """Returns the winner and the rounds. `cost` takes a candidate, an instance and a seed."""
    tuner = Tuner(space, runs, seed, has_untuned)
    cases, rounds, costs = tuner.cases(instances), [], []
    while proposed := tuner.next_round(rounds, costs):
        rounds.append(proposed)
        trials = proposed.trials()
        costs.append(np.array([cost(proposed.candidates[at], *cases[case]) for at, case in trials]))
    return tuner.winner(rounds, costs), rounds

"""A helper of ga.py. It is sent to the workers too, and an edit here recomputes the runs."""

import numpy as np


def child_of(mother, father, rng):
    """The mother's keys up to a random time, then the father's; and a few drawn anew."""
    cut = rng.random()
    keys = np.where(mother < cut, mother, np.maximum(father, cut))
    return np.where(rng.random(len(keys)) < 0.03, rng.random(len(keys)), keys)

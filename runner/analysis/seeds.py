"""Chooses which runs to compare if some runs are missing, as in a merged or unfinished sweep."""

import numpy as np

from runner.arrays import Ints, Mask
from runner.runs.plan import Plan
from runner.runs.sets import Sets


def on_shared_seeds(plan: Plan, runs: Ints) -> Mask:
    """Marks the runs that a report compares.

    A seed is complete in a set if the seed has a run for every instance and configuration. If a set
    has complete seeds, only the runs of those seeds are compared. Otherwise all the set's runs are
    compared. A configuration with no run at all does not make a seed incomplete.
    """
    all_sets = Sets(plan)
    sets, (_, configs, seeds) = all_sets.places_of(runs), plan.split(runs)
    has_runs = np.zeros((len(all_sets), len(plan.configs)), bool)
    has_runs[sets, configs] = True
    counts = np.zeros((len(all_sets), len(plan.seeds)), np.int64)
    np.add.at(counts, (sets, seeds), 1)
    sizes = np.array([len(one_set.instances) for one_set in all_sets])
    is_whole = counts == (sizes * has_runs.sum(axis=1))[:, None]
    compared: Mask = is_whole[sets, seeds] | ~is_whole.any(axis=1)[sets]
    return compared

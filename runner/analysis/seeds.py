"""The rule for unequal seeds, which a merged or a running sweep has."""

import numpy as np

from runner.arrays import Ints, Mask
from runner.runs.plan import Plan


def on_shared_seeds(plan: Plan, runs: Ints) -> Mask:
    """Which of these runs a report compares.

    If some seeds are complete for every instance and configuration of a set, it is the runs of
    those seeds. Otherwise it is all the set's runs. A configuration with no run does not count.
    """
    instances, configs, seeds = plan.split(runs)
    names, set_of = np.unique([instance.set for instance in plan.instances], return_inverse=True)
    sets = set_of[instances]
    has_runs = np.zeros((len(names), len(plan.configs)), bool)
    has_runs[sets, configs] = True
    counts = np.zeros((len(names), len(plan.seeds)), np.int64)
    np.add.at(counts, (sets, seeds), 1)
    is_whole = counts == (np.bincount(set_of) * has_runs.sum(axis=1))[:, None]
    compared: Mask = is_whole[sets, seeds] | ~is_whole.any(axis=1)[sets]
    return compared

"""The order in which a sweep computes its runs."""

from collections import defaultdict
from itertools import count

import numpy as np

from runner.arrays import Ints
from runner.runs.plan import Plan


def in_fair_order(plan: Plan, runs: Ints) -> Ints:
    """Sorts the runs so that a partial sweep covers every set, and time budgets are fair.

    The sets take turns, one instance at a time. If any budget is in seconds, all configurations run
    on one instance and seed before the next pair starts. A slow node or a busy hour thus affects
    all configurations alike. The timed configurations are shuffled for each pair. Without
    shuffling, nodes that work at the same pace would each keep getting the same configuration.
    """
    instances, configs, seeds = plan.split(runs)
    counters: dict[str, count[int]] = defaultdict(count)
    place_in_set = np.array([next(counters[instance.set]) for instance in plan.instances])
    is_timed = np.array([config.is_timed for config in plan.configs])
    if not is_timed.any():
        return runs[np.argsort(place_in_set[instances], kind="stable")]
    turns = np.where(is_timed[configs], np.random.default_rng(0).random(len(runs)), -1)
    return runs[np.lexsort((turns, seeds, instances, place_in_set[instances]))]

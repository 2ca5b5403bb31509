"""Finds configurations that gave the same schedule in every run."""

import hashlib

import numpy as np
import pandas as pd

from runner.analysis.statistics import groups
from runner.arrays import Ints
from runner.display.escaping import listing
from runner.store.views import View

_MOST_NAMED = 5


def notice(view: View, runs: pd.DataFrame, numbers: Ints) -> list[str]:
    """A caveat for one set, naming the configurations that gave identical schedules in every run.

    `numbers[i]` is the plan's run number for the row of `runs` with index `i`.
    """
    # If a tuning chose the default parameters, the tuned and the untuned configuration give the
    # same schedules. The report's section on the tuning explains that, so the untuned configuration
    # is left out here.
    methods = {(config.shown_name, config.method_id) for config in view.plan.configs}
    won = [c.untuned_name for c in view.plan.configs if (c.untuned_name, c.method_id) in methods]
    runs = runs[~runs["config"].isin(won)]
    # Schedules are slow to read. So the configurations are first grouped by their runs' values, and
    # schedules are read only for groups of two or more configurations.
    by_values: dict[bytes, dict[str, Ints]] = {}
    run_hashes = pd.util.hash_pandas_object(runs[["instance", "seed", "value"]], index=False)
    for config, rows in groups(runs[["config"]].assign(hash=run_hashes), "config"):
        key = rows["hash"].to_numpy().tobytes()
        by_values.setdefault(key, {})[config] = numbers[rows.index.to_numpy()]
    by_schedules: dict[tuple[bytes, bytes], list[str]] = {}
    for key, candidates in by_values.items():
        if len(candidates) > 1:
            schedules = view.schedules(np.concatenate(list(candidates.values())))
            for config, own_runs in candidates.items():
                digest = hashlib.blake2b()
                for _ in own_runs:
                    digest.update(next(schedules).tobytes())
                by_schedules.setdefault((key, digest.digest()), []).append(config)
    twins = [listing(names, _MOST_NAMED) for names in by_schedules.values() if len(names) > 1]
    if not twins:
        return []
    more = [f"So did {names}." for names in twins[1:_MOST_NAMED]]
    if len(twins) > _MOST_NAMED:
        more.append("So did further configurations.")
    return [
        " ".join([f"{twins[0]} gave the same schedule in every run.", *more])
        + " If they should differ, check that what sets them apart has any effect."
    ]

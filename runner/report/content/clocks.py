"""Checks that all runs with a budget in seconds had the same computing power."""

import pandas as pd

from runner.analysis.starvation import NOISE_SECONDS, is_starved
from runner.analysis.statistics import groups
from runner.display.escaping import listing, plural
from runner.runs.plan import Plan

# The report warns if a run's use of cores exceeds its reserved cores by more than this factor. The
# margin allows for background threads, such as a garbage collector's.
_GREEDY = 1.2


def unfair(runs: pd.DataFrame, plan: Plan) -> list[str]:
    """Warns if the time-limited runs of one set had unequal computing power.

    Old rows that lack `cpu_seconds` are ignored.
    """
    cores = {config.name: config.cores for config in plan.configs if config.is_timed}
    runs = runs[runs["config"].isin(cores) & runs["cpu_seconds"].notna() & (runs["seconds"] > 0)]
    cpu, wall = runs["cpu_seconds"], runs["seconds"]
    runs, reserved = runs.assign(cores=cpu / wall), runs["config"].map(cores).astype(float)
    warnings = []
    if len(short := runs[is_starved(runs)]):
        warnings.append(
            "Runs were short of CPU, because the machine was busy or they waited: "
            f"{_counted(short)}, down to {short['cores'].min():.0%} of a core. "
            "To compute them again, add --redo-starved to the run command."
        )
    if len(greedy := runs[cpu > _GREEDY * reserved * wall + NOISE_SECONDS]):
        warnings.append(
            f"Runs used more cores than they reserved: {_counted(greedy)}, "
            f"up to {greedy['cores'].max():.1f} cores."
        )
    if runs["cpu"].nunique() > 1:
        models = [f"{model} ({plural(len(rows), 'run')})" for model, rows in groups(runs, "cpu")]
        warnings.append(f"Timed runs were made on different processors: {listing(models, 5)}.")
    return warnings


def _counted(runs: pd.DataFrame) -> str:
    return listing([f"{len(rows):,} of {config}" for config, rows in groups(runs, "config")], 8)

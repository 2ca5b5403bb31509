"""What a reader must know before quoting a set's figures.

Each function returns the sentences that apply, which are often none.
"""

from collections.abc import Sequence

import pandas as pd

from runner.analysis.statistics import groups
from runner.display.escaping import listing, plural
from runner.runs.plan import Instance, Plan

_VERY_DIFFERENT = 2.0  # times the effort; a comparison is then no longer fair
_OVERRUN = 1.1  # times the budget, as the model defines it


def default_milestones(instances: Sequence[Instance]) -> list[str]:
    """Says which instances brought no milestones, and what they got."""
    by_rule = [instance for instance in instances if instance.slack is not None]
    if not by_rule:
        return []
    names = listing([i.name for i in by_rule], 5)
    which = "The instances" if len(by_rule) == len(instances) else names
    rules = dict.fromkeys(f"{i.milestone_count} with slack {i.slack:g}" for i in by_rule)
    return [
        f"{which} brought no milestones, and got default milestones: {listing(list(rules), 3)}."
    ]


def left_out(runs: pd.DataFrame, planned: int) -> list[str]:
    """Says how many of the `planned` instances do not count, and why."""
    notes = []
    if lacking := planned - runs["instance"].nunique():
        notes.append(
            f"Left out for lack of some runs: {plural(lacking, 'instance')} of {planned:,}."
        )
    if zero := runs.loc[runs["best"] == 0, "instance"].nunique():
        notes.append(
            f"Left out of the mean deviation, as their best value is 0: {plural(zero, 'instance')}."
        )
    return notes


def overruns(runs: pd.DataFrame, plan: Plan) -> list[str]:
    """Names the configurations whose runs took clearly longer than their time budget."""
    limits = {c.name: c.budget["seconds"] for c in plan.configs if "seconds" in c.budget}
    over = runs[runs["seconds"] > _OVERRUN * runs["config"].map(limits).astype(float)]
    found = [
        f"{config} in {plural(len(rows), 'run')} "
        f"(up to {rows['seconds'].max():.3g} s of {limits[config]:g})"
        for config, rows in groups(over, "config")
    ]
    return [f"Overran the time budget by more than a tenth: {listing(found)}."] if found else []


def effort(table: pd.DataFrame) -> list[str]:
    """Warns if the configurations spent very different numbers of schedules or seconds."""
    spreads = []
    for column, unit in (("mean_schedules", "as many schedules"), ("mean_seconds", "as much time")):
        spent = table[column][table[column] > 0]
        if len(spent) and spent.max() > _VERY_DIFFERENT * spent.min():
            ratio = spent.max() / spent.min()
            spreads.append(f"{spent.idxmax()} spent {ratio:,.1f} times {unit} as {spent.idxmin()}")
    return (
        [f"The configurations spent very different effort: {'; '.join(spreads)}."]
        if spreads
        else []
    )


def proofs(runs: pd.DataFrame) -> list[str]:
    """Says what `cp-sat` has proven."""
    if "proven_optimal" not in runs:
        return []
    proven = runs.loc[runs["proven_optimal"].eq(True) & runs["is_best"], "instance"].nunique()
    counted = plural(runs["instance"].nunique(), "instance")
    notes = [f"The best is proven optimal on {proven:,} of {counted}."]
    if impossible := runs.loc[runs["deadlines_impossible"].eq(True), "instance"].nunique():
        notes.append(f"The deadlines are proven impossible on {plural(impossible, 'instance')}.")
    return notes


def lateness(runs: pd.DataFrame) -> list[str]:
    """Says on how many instances no run is on time."""
    late = (~runs.groupby("instance")["on_time"].any()).sum()
    return [f"No run is on time on {plural(late, 'instance')}."] if late else []


def against_the_table(
    runs: pd.DataFrame, instances: Sequence[Instance]
) -> tuple[pd.DataFrame, list[str]]:
    """The runs that beat their best known makespan, and an alarm if any beat a lower bound."""
    bounds = runs["instance"].map({i.name: i.lower_bound for i in instances}).astype(float)
    impossible = runs["makespan"] < bounds
    doubted = runs["instance"].isin(runs.loc[impossible, "instance"])
    records = runs[(runs["makespan"] < runs["best_known"].astype(float)) & ~doubted]
    lowest = runs.assign(bound=bounds)[impossible].sort_values("makespan")
    found = [
        f"{run['instance']} ({run['makespan']} by {run['config']}, below {run['bound']:.0f})"
        for run in lowest.drop_duplicates("instance").to_dict("records")
    ]
    if not found:
        return records, []
    return records, [
        f"ALARM: a makespan is below the table's lower bound or optimum on {listing(found)}. That "
        "is no record: the table is wrong, or the file is not the instance that the table means."
    ]

"""The caveats that a reader must know before quoting a set's numbers.

Each function returns a list of the sentences that apply, which is often empty.
"""

from collections.abc import Collection, Sequence

import pandas as pd

from runner.analysis.objectives import objective_of
from runner.analysis.statistics import groups
from runner.display.escaping import listing, plural
from runner.runs.identity import canonical_json
from runner.runs.instance import Instance
from runner.runs.plan import Plan
from solver.algorithms.base import Algorithm
from solver.hosting.named import ALGORITHMS

# A comparison is unfair if one configuration's effort, in schedules or seconds, exceeds another
# configuration's effort by more than this factor.
_VERY_DIFFERENT = 2.0
# If a configuration's runs use less than this share of their budget on average, the algorithm is
# assumed to have stopped by itself.
_USED_UP = 0.5
# The 95% intervals are unreliable with fewer than `_ENOUGH_INSTANCES` instances. They are also
# unreliable if a configuration misses deadlines on some instances, but on fewer than
# `_ENOUGH_LATE`. In simulations of both cases, the intervals missed the true mean too often.
_ENOUGH_INSTANCES, _ENOUGH_LATE = 30, 5
_OVERRUN = 1.1  # A run has overrun if it exceeds its time budget by more than this factor.


def default_milestones(instances: Sequence[Instance]) -> list[str]:
    """Names the instances that came without milestones, and the defaults that were used instead."""
    by_rule = [instance for instance in instances if instance.slack is not None]
    if not by_rule:
        return []
    names = listing([i.name for i in by_rule], 5)
    which = "The instances" if len(by_rule) == len(instances) else names
    rules = dict.fromkeys(f"{i.milestone_count} with slack {i.slack:g}" for i in by_rule)
    return [
        f"{which} brought no milestones, and got default milestones: {listing(list(rules), 3)}."
    ]


def time_units(instances: Sequence[Instance]) -> list[str]:
    """Says which `time_unit` the instances use. Instances without a time unit are skipped."""
    names_by_unit: dict[float, list[str]] = {}
    for instance in instances:
        if instance.time_unit:
            names_by_unit.setdefault(instance.time_unit, []).append(instance.name)
    return [
        f"Times are in units of {unit:.15g}"
        + ("." if len(names) == len(instances) else f" for {listing(names, 5)}.")
        for unit, names in names_by_unit.items()
    ]


def uncertainty(instances: Sequence[Instance]) -> list[str]:
    """Names the random scenarios on which the values were measured, if scenarios were used."""
    tests = dict.fromkeys(str(i.uncertainty) for i in instances if i.uncertainty)
    return [f"Values are from test scenarios: {'; '.join(tests)}."] if tests else []


def left_out(runs: pd.DataFrame, planned: int) -> list[str]:
    """Says how many of the `planned` instances are left out of the statistics, and why."""
    notes = []
    if lacking := planned - runs["instance"].nunique():
        notes.append(
            f"Left out for lack of some runs: {plural(lacking, 'instance')} of {planned:,}."
        )
    zero = runs.loc[runs["best"] == 0, "instance"].nunique()
    if zero and objective_of(runs).is_probability:
        notes.append(f"No run is on time in any scenario on {plural(zero, 'instance')}.")
    elif zero:
        notes.append(
            f"Left out of the mean deviation, as their best value is 0: {plural(zero, 'instance')}."
            " On those, any other value has a shortfall of 100."
        )
    unknown = runs.loc[runs["best_known"].isna(), "instance"].nunique()
    if 0 < unknown < runs["instance"].nunique() and "best_known" in objective_of(runs).references:
        notes.append(
            "Left out of the mean excess over the best known makespan, as they have none: "
            f"{plural(unknown, 'instance')}."
        )
    return notes


def overruns(runs: pd.DataFrame, plan: Plan) -> list[str]:
    """Names the configurations whose runs took clearly longer than their time budget."""
    limits = {c.name: c.budget["seconds"] for c in plan.configs if c.is_timed}
    over = runs[runs["seconds"] > _OVERRUN * runs["config"].map(limits).astype(float)]
    offenders = [
        f"{config} in {plural(len(rows), 'run')} "
        f"(up to {rows['seconds'].max():.3g} s of {limits[config]:g})"
        for config, rows in groups(over, "config")
    ]
    return (
        [f"Overran the time budget by more than a tenth: {listing(offenders)}."]
        if offenders
        else []
    )


def seeds(runs: pd.DataFrame, plan: Plan) -> list[str]:
    """Says which seeds are compared, unless every configuration has all the planned seeds."""
    by_config = set(runs.groupby("config")["seed"].agg(frozenset))
    if len(by_config) > 1:
        return ["The configurations have different seeds, so their numbers of runs may differ."]
    if not by_config or len(used := by_config.pop()) == len(plan.seeds):
        return []
    return [f"Compared on {seeds_in_words(used)} alone, as the other seeds lack some runs."]


def seeds_in_words(used: Collection[int]) -> str:
    ordered = sorted(used)
    if len(ordered) > 3 and ordered[-1] - ordered[0] == len(ordered) - 1:
        return f"seeds {ordered[0]} to {ordered[-1]}"
    return f"seed{'s' if len(ordered) > 1 else ''} {listing(list(map(str, ordered)))}"


def effort(table: pd.DataFrame, plan: Plan) -> list[str]:
    """Warns if one configuration was stopped by its budget while another spent far more effort.

    Effort is measured in schedules or in seconds, whichever the budgets limit. Some algorithms,
    such as `rule`, stop long before their budget ends. The budget did not hold such an algorithm
    back, so its low effort causes no warning.
    """
    configs = [config for config in plan.configs if config.name in table.index]
    is_timed = [config.is_timed for config in configs]
    measures = {} if all(is_timed) else {"mean_schedules": "as many schedules"}
    undercounted = {
        config.name
        for config in configs
        if not ALGORITHMS.get(config.algorithm, Algorithm).counts_all_schedules
    }
    if any(is_timed) or undercounted:
        measures["mean_seconds"] = "as much time"
    cut_off = [
        config.name
        for config, timed in zip(configs, is_timed, strict=True)
        if table["mean_seconds" if timed else "mean_schedules"][config.name]
        >= _USED_UP * max(config.budget.values())
    ]
    spreads = []
    for column, unit in measures.items():
        known = [name for name in cut_off if column == "mean_seconds" or name not in undercounted]
        most, least = table[column], table[column][known]
        if known and most.max() > _VERY_DIFFERENT * least.min() > 0:
            ratio = most.max() / least.min()
            spreads.append(f"{most.idxmax()} spent {ratio:,.1f} times {unit} as {least.idxmin()}")
    if not spreads:
        return []
    return [f"The configurations spent very different effort: {'; '.join(spreads)}."]


def budgets_as_one(plan: Plan) -> list[str]:
    """Suggests `split_by` if one set has configurations that differ only in their budget."""
    budgets: dict[tuple[str, str], set[str]] = {}
    for config in plan.configs:
        method = config.algorithm, canonical_json(config.params)
        budgets.setdefault(method, set()).add(config.budget_in_words)
    if all(len(of_method) == 1 for of_method in budgets.values()):
        return []
    return [
        "Several budgets are ranked as one. To compare within each budget, add "
        'split_by = "budget" at the top of the experiment; nothing is computed again.'
    ]


def intervals(runs: pd.DataFrame) -> list[str]:
    """Warns if the set's 95% intervals are likely to be too narrow."""
    count = runs["instance"].nunique()
    late = runs[runs["too_late"]].groupby("config", sort=False)["instance"].nunique()
    if rare := list(late.index[late < min(_ENOUGH_LATE, count)]):
        return [
            f"Do not rely on the intervals: late runs on a few instances, each a shortfall of 100, "
            f"carry the means of {listing(rare, 5)}, and the others may have escaped such runs by "
            "luck. The tests are not affected."
        ]
    return few_instances(count)


def few_instances(count: int) -> list[str]:
    if not 1 < count < _ENOUGH_INSTANCES:
        return []
    return [
        f"With {plural(count, 'instance')}, the intervals are approximate: they are too narrow "
        "for a configuration that is far off only now and then."
    ]


def proofs(runs: pd.DataFrame) -> list[str]:
    """Says how many instances have a proven optimum, or deadlines proven impossible to meet."""
    if "proven_optimal" not in runs:
        return []
    proven = runs.loc[runs["proven_optimal"].eq(True) & runs["is_best"], "instance"].nunique()
    counted = plural(runs["instance"].nunique(), "instance")
    # With random durations, a proof of optimality holds only for the planned durations. The run's
    # value is measured on random scenarios, so that value is not proven optimal.
    is_exact = not objective_of(runs).is_uncertain
    notes = [f"The best is proven optimal on {proven:,} of {counted}."] if is_exact else []
    if impossible := runs.loc[runs["deadlines_impossible"].eq(True), "instance"].nunique():
        notes.append(f"The deadlines are proven impossible on {plural(impossible, 'instance')}.")
    return notes


def lateness(runs: pd.DataFrame) -> list[str]:
    """Says how many instances have no run that meets all the deadlines."""
    late = (~runs.groupby("instance")["on_time"].any()).sum()
    return [f"No run is on time on {plural(late, 'instance')}."] if late else []


def against_the_table(
    runs: pd.DataFrame, instances: Sequence[Instance]
) -> tuple[pd.DataFrame, list[str]]:
    """Checks runs against the table of best known makespans.

    Returns the runs that beat their instance's best known makespan, and a list of alarms. The list
    has an alarm if some makespan is below the table's lower bound.
    """
    bounds = runs["instance"].map({i.name: i.lower_bound for i in instances}).astype(float)
    impossible = runs["makespan"] < bounds
    doubted = runs["instance"].isin(runs.loc[impossible, "instance"])
    records = runs[(runs["makespan"] < runs["best_known"].astype(float)) & ~doubted]
    lowest = runs.assign(bound=bounds)[impossible].sort_values("makespan")
    cases = [
        f"{run['instance']} ({run['makespan']} by {run['config']}, below {run['bound']:.0f})"
        for run in lowest.drop_duplicates("instance").to_dict("records")
    ]
    if not cases:
        return records, []
    return records, [
        f"ALARM: a makespan is below the table's lower bound or optimum on {listing(cases)}. That "
        "is no record: the table is wrong, or the file is not the instance that the table means."
    ]

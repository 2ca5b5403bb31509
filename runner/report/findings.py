"""What one set's runs show, in figures and in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from runner.analysis import significance
from runner.analysis.statistics import equal, instance_deviations, summarize_scored
from runner.display.escaping import plural
from runner.report.published import published

MOST_TESTED = 200
_VERY_DIFFERENT = 2.0
_MOST_NAMED = 20


@dataclass(frozen=True)
class Findings:
    name: str
    runs: pd.DataFrame  # scored; those of the instances that count
    table: pd.DataFrame  # by configuration: the summary, `low`, `high` and `mean_rank`
    deviations: pd.DataFrame
    tests: significance.Tests | None
    leader: str | None
    verdict: str
    notes: list[str]


def examine(name: str, runs: pd.DataFrame, planned: int, is_paper: bool) -> Findings:
    """`planned` is the number of instances that the set should have."""
    deviations = instance_deviations(runs)
    table = summarize_scored(runs).set_index("config").join(significance.intervals(deviations))
    table["mean_rank"] = significance.mean_ranks(deviations)
    if is_paper:
        table = table.join(published(name))
    obstacle = significance.obstacle(deviations)
    if len(table) > MOST_TESTED:
        obstacle = f"Significance is not tested past {MOST_TESTED} configurations."
    tests = None if obstacle else significance.run_tests(deviations)
    leader = table["mean_deviation"].idxmin() if len(deviations) else None
    counted = runs[runs["complete"]]
    notes = [*_left_out(counted, planned), *_effort(table), *_proofs(counted), *_lateness(counted)]
    verdict = _verdict(table["mean_deviation"], leader, tests, obstacle or "")
    return Findings(name, counted, table, deviations, tests, leader, verdict, notes)


def _listing(names: Sequence[str]) -> str:
    shown = list(names[:_MOST_NAMED])
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown):,} more")
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def _verdict(
    means: pd.Series, leader: str | None, tests: significance.Tests | None, obstacle: str
) -> str:
    if leader is None:
        return "No instance has a deviation yet, so no configuration leads."
    level = list(means.index[equal(means, means[leader])])
    if len(level) == len(means) and not tests:
        return obstacle if len(means) == 1 else f"No configuration leads. {obstacle}"
    verb = "leads" if len(level) == 1 else "share the lead"
    lead = f"{_listing(level)} {verb}, with a mean deviation of {means[leader]:.2f}%."
    if tests is None:
        return f"{lead} {obstacle}"
    others = [config for config in means.sort_values(kind="stable").index if config not in level]
    alike = [config for config in others if frozenset((leader, config)) not in tests.different]
    if len(alike) == len(others):
        return f"{lead} No other configuration can be told from {leader} at the 0.05 level."
    if not alike:
        return f"{lead} Every other configuration differs from {leader} at the 0.05 level."
    return f"{lead} At the 0.05 level, {_listing(alike)} cannot be told from {leader}."


def _left_out(runs: pd.DataFrame, planned: int) -> list[str]:
    notes = []
    if lacking := planned - runs["instance"].nunique():
        notes.append(
            f"Left out for lack of some runs: {plural(lacking, 'instance')} of {planned:,}."
        )
    if zero := runs.loc[runs["best"] == 0, "instance"].nunique():
        notes.append(
            f"Left out of the deviations and the tests, as their best value is 0: "
            f"{plural(zero, 'instance')}."
        )
    return notes


def _effort(table: pd.DataFrame) -> list[str]:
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


def _proofs(runs: pd.DataFrame) -> list[str]:
    if "proven_optimal" not in runs:
        return []
    proven = runs.loc[runs["proven_optimal"].eq(True) & runs["is_best"], "instance"].nunique()
    counted = plural(runs["instance"].nunique(), "instance")
    notes = [f"The best is proven optimal on {proven:,} of {counted}."]
    if impossible := runs.loc[runs["deadlines_impossible"].eq(True), "instance"].nunique():
        notes.append(f"The deadlines are proven impossible on {plural(impossible, 'instance')}.")
    return notes


def _lateness(runs: pd.DataFrame) -> list[str]:
    late = (~runs.groupby("instance")["on_time"].any()).sum()
    return [f"No run is on time on {plural(late, 'instance')}."] if late else []

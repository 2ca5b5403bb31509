"""Chooses the figures for a set, and writes the caption of each figure."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import pandas as pd
from matplotlib.figure import Figure

from runner.analysis import breakdown, statistics
from runner.analysis.comparable import check_comparable
from runner.analysis.objectives import objective_of
from runner.arrays import Ints
from runner.display.escaping import plural
from runner.report.content.blocks import Drawing
from runner.report.content.comparison import Comparison, compare_set
from runner.report.figures import FIGURE_KINDS, line_charts, progress, rankings, style
from runner.report.figures.progress import Curves
from runner.report.figures.style import Looks
from runner.runs.levels import Levels, name_with
from solver.algorithms.base import Params
from solver.errors import InputError
from solver.support.validation import unknown

MOST_DRAWN = 40
_MOST_TRACES = 50_000

# A function that fetches extra columns for some runs. Its arguments are the column names and the
# runs' index labels.
Lookup = Callable[[Sequence[str], Ints], pd.DataFrame]


def drawings(comparison: Comparison, lookup: Lookup, looks: Looks) -> Iterator[Drawing]:
    """Yields every figure that can be drawn from a set's runs."""
    if comparison.leader is None:
        return
    means, unit = comparison.shortfalls.mean(), comparison.unit
    shown, cut_note = _best(means)
    yield Drawing(
        "deviation",
        lambda: rankings.deviation(comparison, shown, looks),
        f"Mean shortfall from the best run, with its 95% interval.{cut_note}",
    )
    if comparison.tests and comparison.baseline is None:
        yield Drawing(
            "critical-difference",
            lambda: rankings.critical_difference(comparison, shown),
            "Critical-difference diagram. A bar joins configurations of which no two differ by the "
            f"Wilcoxon tests with Holm's correction.{cut_note}",
        )
    sample = _sample(comparison.runs, shown)
    over = f"over {plural(sample['instance'].nunique(), 'instance')}.{cut_note}"
    if has_training_scores := objective_of(sample).is_uncertain:
        over += (
            " It goes by training scores, which flatter a search that fits itself to few scenarios."
        )

    @cache
    def traced() -> tuple[pd.DataFrame, str]:
        runs, effort_unit = _traced(sample, lookup)
        return (progress.by_training_scores(runs) if has_training_scores else runs), effort_unit

    def curves(curves_of: Callable[[pd.DataFrame, str], Curves]) -> tuple[Curves, str, Looks]:
        by_config = curves_of(*traced())
        return {name: by_config[name] for name in shown}, traced()[1], looks

    yield Drawing(
        "convergence",
        lambda: line_charts.convergence(*curves(progress.convergence), unit),
        f"Convergence: the shortfall of the best so far, {over}",
    )
    target = statistics.with_unit(f"{progress.TARGET:g}", unit)
    yield Drawing(
        "time-to-target",
        lambda: line_charts.time_to_target(*curves(progress.time_to_target), target),
        f"Time to target: the share of runs within {target} of the best, {over}",
    )
    yield Drawing(
        "profile",
        lambda: line_charts.profile(comparison.shortfalls[shown], looks, unit),
        "Performance profile: the share of instances whose shortfall, averaged over seeds, is "
        f"within a given one. Higher is better.{cut_note}",
    )
    if grids := rankings.operator_grids(means, _params(comparison.runs, lookup)):
        which = f" Of {len(grids)} such grids, this has the best cell." if len(grids) > 1 else ""
        yield Drawing(
            "operators",
            lambda: rankings.operators(min(grids, key=lambda grid: grid.min().min())),
            f"Heat map: mean shortfall ({unit}) by crossover and mutation. Lighter is better."
            + which,
        )


def across_levels(
    name: str, by_levels: Mapping[Levels, pd.Series], looks: Looks, unit: str
) -> Drawing:
    """The figure that shows how one set's mean shortfalls change with the levels of the factors."""
    means = pd.concat(list(by_levels.values()), axis="columns", ignore_index=True)
    shown, cut_note = _best(means.mean(axis=1))
    caption = f"{name}: mean shortfall at each level, from that level's own best runs.{cut_note}"
    return Drawing(
        "factors",
        lambda: line_charts.factors(means.loc[shown], list(by_levels), looks, unit),
        caption,
    )


def filed(drawing: Drawing, number: int, set_name: str) -> Drawing:
    """A copy of the drawing, with the set's number and name as the prefix of the file names."""
    return replace(drawing, prefix=f"{number}-{re.sub(r'[^A-Za-z0-9]+', '_', set_name)[:40]}")


def _best(means: pd.Series) -> tuple[list[str], str]:
    """The best `MOST_DRAWN` configurations, and a note for the caption if others are left out."""
    shown = list(means.sort_values(kind="stable").index[:MOST_DRAWN])
    cut_note = f" Only the best {MOST_DRAWN} configurations are drawn."
    return shown, cut_note if len(means) > len(shown) else ""


def _sample(runs: pd.DataFrame, shown: list[str]) -> pd.DataFrame:
    """Selects the runs for the convergence curves. A huge set is thinned to every n-th instance."""
    runs = runs[runs["config"].isin(shown)]
    return runs[runs["instance"].isin(runs["instance"].unique()[:: 1 + len(runs) // _MOST_TRACES])]


def _traced(runs: pd.DataFrame, lookup: Lookup) -> tuple[pd.DataFrame, str]:
    """Returns the runs with their trace columns added, and the unit for the x-axis.

    The unit is "seconds" if some budget is in seconds and every run has `trace_seconds`. Otherwise
    the unit is "schedules".
    """
    names = ["trace_schedules", "trace_values", "trace_seconds", "budget"]
    traces = lookup(names, runs.index.to_numpy()).set_index(runs.index)
    is_timed = any("seconds" in str(budget) for budget in traces["budget"].unique())
    unit = "seconds" if is_timed and traces["trace_seconds"].notna().all() else "schedules"
    return runs.drop(columns=names, errors="ignore").join(traces), unit


def _params(runs: pd.DataFrame, lookup: Lookup) -> dict[str, Params]:
    """Each configuration's parameters, plus an extra entry under the key "".

    Configurations share a heat map only if their extra entries are equal. The entry holds the
    algorithm and a counter. The counter separates configurations that differ only in their budget.
    The budget itself cannot be used, because a frame from an earlier release has no column
    `budget`.
    """
    first = runs.drop_duplicates("config")
    rows = lookup(["algorithm", "params"], first.index.to_numpy())
    by_config = {}
    seen: Counter[str] = Counter()
    for config, algorithm, params in zip(
        first["config"], rows["algorithm"], rows["params"], strict=True
    ):
        by_config[config] = {**json.loads(params), "": (algorithm, seen[algorithm + params])}
        seen[algorithm + params] += 1
    return by_config


def plot(runs: pd.DataFrame, kind: str = "deviation", set: str | None = None) -> Figure:
    """Draws one of the report's figures. `set` is needed only if `runs` holds several sets."""
    if kind not in FIGURE_KINDS:
        raise InputError(unknown("kind of figure", kind, FIGURE_KINDS))
    check_comparable(runs)
    runs, scored = runs.reset_index(drop=True), statistics.scored(runs)

    # A frame that an earlier release saved lacks these two columns.
    runs = runs.assign(**{name: None for name in ("trace_seconds", "budget") if name not in runs})

    def lookup(columns: Sequence[str], index: Ints) -> pd.DataFrame:
        if absent := [name for name in columns if name not in runs]:
            raise InputError(f"the runs lack {', '.join(absent)}; keep them when filtering")
        return runs.loc[index, list(columns)]

    looks = style.looks_of(list(scored["config"].unique()))
    if kind == "factors":
        levels = breakdown.by_level(statistics.summarize_scored(scored), breakdown.levels_in(runs))
        if not levels:
            raise InputError("no set has several levels; give `slack` or `count` a list")
        name = _chosen(set, list(levels))
        one_set = scored[scored["set"] == name_with(name, next(iter(levels[name])))]
        unit = statistics.unit_of(objective_of(one_set))
        candidates = iter([across_levels(name, levels[name], looks, unit)])
    else:
        name = _chosen(set, list(scored["set"].unique()))
        candidates = drawings(compare_set(name, scored[scored["set"] == name], {}), lookup, looks)
    for drawing in candidates:
        if drawing.kind == kind:
            with style.styled():
                return drawing.draw()
    needs = {
        "operators": "two crossovers by two mutations",
        "critical-difference": "a significance test",
    }
    raise InputError(
        f"{name} has no such figure: it needs {needs.get(kind, 'a complete instance')}"
    )


def _chosen(name: str | None, names: list[str]) -> str:
    """The name of the set to draw: `name` if given, or else the only name in `names`."""
    if name is None and len(names) == 1:
        return names[0]
    if name is None:
        raise InputError(f"choose a set, as in set={names[0]!r}" if names else "there are no runs")
    if name not in names:
        raise InputError(unknown("set", name, names))
    return name

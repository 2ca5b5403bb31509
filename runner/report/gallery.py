"""Which figures a set gets, and their captions."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from runner.display.escaping import plural
from runner.report import curves, figures
from runner.report.findings import Findings
from runner.store.views import View

MOST_DRAWN = 40
_MOST_TRACES = 50_000


def drawings(view: View, findings: Findings) -> Iterator[tuple[str, Figure, str]]:
    """Kind, figure and caption."""
    if findings.leader is None:
        return
    means = findings.table["mean_deviation"]
    shown = list(means.sort_values(kind="stable").index[:MOST_DRAWN])
    cut = (
        f" Only the best {MOST_DRAWN} configurations are drawn." if len(means) > len(shown) else ""
    )
    yield (
        "deviation",
        figures.deviation(findings, shown),
        f"Mean deviation from the best run, with its 95% bootstrap interval.{cut}",
    )
    if findings.tests:
        yield (
            "critical-difference",
            figures.critical_difference(findings, shown),
            "Critical-difference diagram. A bar joins configurations of which no two differ by the "
            f"Wilcoxon tests with Holm's correction.{cut}",
        )
    figure, sample = _convergence(view, findings, shown)
    yield (
        "convergence",
        figure,
        f"Convergence: the deviation of the best so far, over {plural(sample, 'instance')}. "
        f"Grey lines are the other configurations.{cut}",
    )
    yield (
        "profile",
        curves.profile(findings.deviations[shown]),
        "Performance profile: the share of instances whose deviation, averaged over seeds, is "
        f"within a given one. Higher is better.{cut}",
    )
    params = {c.name: {**c.params, "": (c.algorithm, c.budget)} for c in view.plan.configs}
    if grids := figures.operator_grids(means, params):
        which = f" Of {len(grids)} such grids, this has the best cell." if len(grids) > 1 else ""
        yield (
            "operators",
            figures.operators(min(grids, key=lambda grid: grid.min(axis=None))),
            f"Heat map: mean deviation (%) by crossover and mutation. Lighter is better.{which}",
        )


def _convergence(view: View, findings: Findings, shown: list[str]) -> tuple[Figure, int]:
    """A huge sweep is sampled, by whole instances spread evenly over the set."""
    runs = findings.runs
    runs = runs[runs["deviation"].notna() & runs["config"].isin(shown)]
    instances = runs["instance"].unique()[:: 1 + len(runs) // _MOST_TRACES]
    runs = runs[runs["instance"].isin(instances)]
    traces = view.frame(["trace_schedules", "trace_values"], view.done[np.asarray(runs.index)])
    found = curves.convergence_curves(runs.join(traces.set_index(runs.index)))
    return curves.convergence({name: found[name] for name in shown}), len(instances)

"""The table that compares each configuration with the baseline, if there is a baseline."""

from collections.abc import Iterator, Sequence

import pandas as pd

from runner.analysis import significance
from runner.display.escaping import listing, plural
from runner.report.content.blocks import Block, Cell, Column, Group, Table
from runner.report.content.comparison import Comparison
from runner.report.content.report import Report, report_of
from runner.report.content.tables import numbers, texts
from runner.runs.config import Config
from runner.runs.plan import Plan
from runner.store import history
from runner.store.views import View
from solver.errors import InputError, collected_warnings
from solver.support.validation import check_known

POSITION = 30


def blocks(report: Report, form: str) -> Iterator[Block]:
    if report.baseline is not None and (report.summary["config"].nunique() > 1 or form == "csv"):
        comparisons = [one_set.comparison for one_set in report.sets]
        # This table needs no caption. The summary table comes just before, and its caption already
        # names the instances, the seeds and the test.
        yield baseline_table(report.baseline, comparisons)


def against_version(view: View, name: str) -> list[Block]:
    """The table that compares each configuration with an earlier version, such as `mine@1`.

    Returns [] if `name` is a current configuration. Earlier versions must not appear in any other
    table, so this function builds a separate `Report` that includes the version.
    """
    if name in view.plan.config_names:
        return []
    known = view.with_history().plan.config_names
    stored = [version.config for version in history.read(view.folder) if version.name == name]
    if stored and name not in known:
        raise InputError(_why_unusable(name, stored, view.plan))
    check_known("configuration", name, known)
    with_version = view.with_history([name])
    version = [config for config in with_version.plan.configs if config.shown_name == name]
    # Warnings about left-out instances are dropped, because the table's remark already says how
    # many instances were compared.
    with collected_warnings():
        report = report_of(with_version, name)
    if not (report.summary["config"] == name).any():
        raise InputError(
            f"{name} has no run on the present instances, objective and seeds, so nothing can be "
            "tested against it; undo the edit to those, or name another version"
        )
    remark = " ".join([*report.samples(), *_other_budget(version[0], view.plan)])
    return [baseline_table(name, [each.comparison for each in report.sets], remark)]


def _why_unusable(name: str, stored: Sequence[Config], plan: Plan) -> str:
    """Says why a stored version is not among the plan's. `stored` has it once for each budget."""
    base = stored[0].shown_name
    present = [config for config in plan.configs if config.shown_name == base]
    if not present:
        return f"{name} is a version of {base}, which the experiment no longer has; put it back"
    if any(old.budget == config.budget for old in stored for config in present):
        return f"{name} is the present {base} again; name {base}, or another version"
    budgets = listing([config.budget_in_words for config in stored])
    return (
        f"{name} ran with {budgets}, and {base} now has no such budget; "
        "add one to the experiment, or name another version"
    )


def _other_budget(version: Config, plan: Plan) -> list[str]:
    """A warning if the earlier `version` and a current configuration differ in budget."""
    if version.levels or all(config.budget == version.budget for config in plan.configs):
        return []
    return [f"The budgets differ: {version.name} had {version.budget_in_words} a run."]


def baseline_table(baseline: str, comparisons: Sequence[Comparison], remark: str = "") -> Table:
    """The table that compares each configuration with the baseline, with the sets side by side.

    Each of `comparisons` must have been made with this baseline.
    """
    pairs = [
        each.tests.pairs if each.tests else significance.pairwise(each.shortfalls, baseline)
        for each in comparisons
    ]
    names = [name for each in comparisons for name in each.shortfalls.columns if name != baseline]
    configs = list(dict.fromkeys(names))
    named = [rows.assign(set=each.name) for each, rows in zip(comparisons, pairs, strict=True)]
    data = pd.concat(named or [significance.pairwise(pd.DataFrame()).assign(set="")])
    groups = [
        _group(each, rows.set_index("config_a").reindex(configs))
        for each, rows in zip(comparisons, pairs, strict=True)
    ]
    # A set in which the baseline has no run is left out, because its cells would all be dashes.
    filled = [group for group, rows in zip(groups, pairs, strict=True) if len(rows)]
    return Table(
        f"Against {baseline}",
        [Column("config", texts(configs))],
        filled or groups,
        remark,
        legend=[
            f"diff: mean shortfall minus that of {baseline}, in points, so below 0 is better",
            f"won, tied, lost: instances on which it is better than {baseline}, equal, or worse",
            "p: two-sided Wilcoxon signed-rank test, with Holm's correction within the set",
            f"n.s.: not significant at the {significance.LEVEL} level",
        ],
        data=data[["set", *data.columns.drop("set")]],
    )


def _group(comparison: Comparison, pairs: pd.DataFrame) -> Group:
    """The columns of one set.

    `pairs` has a row for each configuration. The row is NaN if the set lacks that configuration.
    """
    results = [
        Cell("-" if pd.isna(p_value) else _result(comparison, config), style="words")
        for config, p_value in zip(pairs.index, pairs["p_holm"], strict=True)
    ]
    columns = {
        "diff": numbers(pairs["mean_difference"], "+z.2f"),
        "won": numbers(pairs["wins"], ",.0f"),
        "tied": numbers(pairs["ties"], ",.0f"),
        "lost": numbers(pairs["losses"], ",.0f"),
        "p": numbers(pairs["p_holm"], ".2g"),
        "result": results,
    }
    return Group(
        comparison.name,
        [Column(name, cells, f"{comparison.name} {name}") for name, cells in columns.items()],
        plural(len(comparison.shortfalls), "instance"),
    )


def _result(comparison: Comparison, config: str) -> str:
    if not comparison.tests or not comparison.differs(config):
        return "n.s."
    return "better" if (config, comparison.baseline) in comparison.tests.beats else "worse"

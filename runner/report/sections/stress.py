"""The report's section with the tables of each stress test in the results folder."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from runner.analysis import robustness, statistics
from runner.analysis.seeds import on_shared_seeds
from runner.display.escaping import plural
from runner.report.content import cautions, tables
from runner.report.content.blocks import Block, Cell, Heading, Paragraph, Table
from runner.report.content.report import Report
from runner.runs.plan import Plan
from runner.runs.schema import MEASURES
from runner.store import stress_tables
from runner.store.views import View
from solver.errors import collected_warnings
from solver.model.uncertainty import StressOptions

POSITION = 70
_UNTESTED = (
    "No instance has all its runs tested; finish the sweep, and run `milesweep stress` again."
)


def blocks(report: Report, form: str) -> Iterator[Block]:
    if form != "html":
        return
    for options in stress_tables.tests_in(report.view.folder):
        yield Heading(f"Stress test: {options}")
        yield Paragraph(
            'Each run\'s schedule is carried out with random durations. "On time" is the share of '
            "scenarios in which every deadline holds. A configuration is in bold only if it beats "
            "every other in the paired tests.",
            "quiet",
        )
        yield from outcome_of(report.view, options)


def outcome_of(view: View, options: StressOptions) -> list[Block]:
    """The tables of one stress test. `milesweep stress` prints the same tables."""
    return [*_tables(view, options)] or [Paragraph(_UNTESTED)]


def _tables(view: View, options: StressOptions) -> Iterator[Table]:
    """Yields a table for each set. The runs are selected as in the report's main comparison."""
    tested = stress_tables.tested(view, options)
    compared = on_shared_seeds(view.plan, tested.runs)
    frame = view.frame([*statistics.COLUMNS, "makespan"], tested.runs[compared])
    measures = tested.table.filter(compared).select(list(MEASURES)).to_pandas()
    # Warnings about left-out instances are dropped, because each table's remark already says how
    # many instances were compared.
    with collected_warnings():
        runs = statistics.scored(frame).join([frame[["makespan"]], measures])
    sets = view.sets.by_name()
    for name, group in statistics.groups(runs[runs["complete"]], "set"):
        leader, verdict = robustness.leader(group)
        plan = view.sets.plan_of(sets[name])
        cells = _cells(robustness.by_config(group), group, plan, leader)
        remarks = _remarks(plan, options, group, verdict)
        if untested := len(view.done) - len(tested.runs):
            remarks.append(f"Not tested, in all sets: {plural(untested, 'finished run')}.")
        yield tables.table_of(name, cells, " ".join(remarks))


def _remarks(plan: Plan, options: StressOptions, runs: pd.DataFrame, verdict: str) -> list[str]:
    planned = plan.instances
    counted = runs["instance"].nunique()
    remarks = [f"Means over {counted:,} of {plural(len(planned), 'instance')}."]
    if untested := len(plan.configs) - runs["config"].nunique():
        remarks.append(f"Not tested: {plural(untested, 'configuration')}.")
    remarks += [*cautions.seeds(runs, plan), verdict, *cautions.few_instances(counted)]
    if any(i.uncertainty and i.uncertainty.policy != options.policy for i in planned):
        remarks.append(f"The lists were made for another policy than {options.policy}.")
    if plan.scoring.takes_weights:
        ranked = statistics.instance_shortfalls(runs).mean().sort_values(kind="stable")
        remarks.append(robustness.does_protection_pay(runs, list(ranked.index)))
    return [*remarks, *cautions.default_milestones(planned), *cautions.time_units(planned)]


def _cells(
    table: pd.DataFrame, runs: pd.DataFrame, plan: Plan, leader: str | None
) -> dict[str, list[Cell]]:
    """The table's cells, by column heading. The row of `leader`, if any, is marked as best."""

    def column(key: str, style: str) -> list[Cell]:
        return tables.numbers(table[key], style)

    def marked(key: str, style: str) -> list[Cell]:
        cells = zip(table.index, column(key, style), strict=True)
        return [replace(cell, is_best=True) if name == leader else cell for name, cell in cells]

    cells = {"Configuration": tables.texts(table.index)}
    if table["on_time_share"].isna().all():
        cells["Expected makespan"] = marked("mean_makespan", ".1f")
        cells["95% interval"] = tables.spans(table, ".1f")
        cells["Planned makespan"] = column("makespan", ".1f")
    else:
        cells["On time"] = marked("on_time_share", ".1%")
        cells["95% interval"] = tables.spans(table, ".1%")
        cells["Lateness"] = column("mean_lateness", ".2f")
        cells["Expected makespan"] = column("mean_makespan", ".1f")
    cells["Start delay"] = column("mean_start_delay", ".2f")
    if (counts := runs["config"].value_counts()).nunique() > 1:
        cells["Runs"] = tables.numbers(counts[table.index], ",")
    if budgets := plan.differing_budgets:
        cells["Budget"] = tables.texts(budgets[config] for config in table.index)
    return cells

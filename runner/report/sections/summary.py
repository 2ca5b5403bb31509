"""The printed report: one table with the sets side by side, and a paragraph for each set."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from runner.analysis.statistics import groups
from runner.display.escaping import plural
from runner.report.content import measures, tables
from runner.report.content.blocks import Block, Column, Group, Paragraph, Table
from runner.report.content.report import NO_RUNS, Report

POSITION = 20


def blocks(report: Report, form: str) -> Iterator[Block]:
    if form == "html":
        return
    if report.sets or form == "csv":
        yield summary_table(report.summary, report.differing, report.caption())
    else:
        yield Paragraph(NO_RUNS)
    for one_set in report.sets:
        verdict = [] if form == "csv" else [one_set.comparison.verdict]
        remarks = [*one_set.clocks, *one_set.cautions, *one_set.metrics]
        if sentences := [*one_set.alarms, *verdict, *remarks]:
            yield Paragraph(" ".join(sentences), "verdict", one_set.name)


def summary_table(
    summary: pd.DataFrame, differing: Collection[tuple[str, str]] = (), caption: Sequence[str] = ()
) -> Table:
    """The table of a summary. `differing` holds each set and configuration that gets a dagger."""
    configs, shown = list(summary["config"].unique()), measures.quality_measures(summary)
    sets = []
    for name, rows in groups(summary, "set"):
        size = plural(rows["instances"].max(), "instance")
        if not measures.has_unequal_runs(rows):
            size += f", {plural(rows['runs'].max(), 'run')}"
        by_config, columns = rows.set_index("config").reindex(configs), []
        for measure in shown:
            cells = tables.ranked(measure, by_config)
            if measure == measures.verdict_measure(shown):
                cells = [
                    replace(cell, has_dagger=(name, config) in differing)
                    for cell, config in zip(cells, configs, strict=True)
                ]
            columns.append(Column(measure.brief, cells, f"{name} {measure.brief}"))
        sets.append(Group(name, columns, size))
    return Table(
        "",
        tables.labels_of(summary),
        sets,
        caption=caption,
        legend=[f"{measure.brief}: {measure.meaning}" for measure in shown if measure.meaning],
        dagger="differs from the leader at the 0.05 level",
        data=summary,
    )

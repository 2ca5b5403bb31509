"""The printed report: one table with the sets side by side, and a paragraph for each set."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from runner.analysis.significance import LEVEL
from runner.analysis.statistics import groups
from runner.analysis.verdict import failures
from runner.display.escaping import listing, plural
from runner.report.content import measures, tables
from runner.report.content.blocks import Block, Column, Group, Paragraph, Table
from runner.report.content.report import NO_RUNS, Report, SetReport
from runner.runs.schema import METRIC
from solver.objectives.base import Objective

POSITION = 20


def blocks(report: Report, form: str) -> Iterator[Block]:
    if form == "html":
        return
    if report.sets or form == "csv":
        yield summary_table(
            report.summary, report.plan.scoring, report.differing, report.caption(), report.baseline
        )
    else:
        yield Paragraph(NO_RUNS)
    for one_set in report.sets:
        verdict = [one_set.comparison.verdict]
        if form == "csv":
            verdict = failures(one_set.failed, len(one_set.comparison.shortfalls))
        if sentences := [*one_set.alarms, *verdict, *one_set.clocks, *one_set.cautions]:
            yield Paragraph(" ".join(sentences), "verdict", one_set.name)
        yield from _metrics(one_set)


def _metrics(one_set: SetReport) -> Iterator[Paragraph]:
    """Yields a paragraph with the mean of each user-defined metric, to three significant digits.

    `--measure` and the HTML report show more digits.
    """
    entries = []
    for config, means in one_set.recorded.filter(regex=f"^{METRIC}").iterrows():
        pairs = [f"{str(n).removeprefix(METRIC)} {_brief(m)}" for n, m in means.dropna().items()]
        entries += [f"{config} ({', '.join(pairs)})"] if pairs else []
    if entries:
        yield Paragraph(f"Mean metrics: {listing(entries)}.", "verdict", one_set.name)


def _brief(number: float) -> str:
    """Formats a number to three significant digits. Only huge or tiny numbers get an exponent."""
    return f"{float(f'{number:.3g}'):,.9g}"


def summary_table(
    summary: pd.DataFrame,
    objective: Objective,
    differing: Collection[tuple[str, str]] = (),
    caption: Sequence[str] = (),
    baseline: str | None = None,
) -> Table:
    """The summary as a table. The (set, configuration) pairs in `differing` get a dagger."""
    configs, shown = list(summary["config"].unique()), measures.quality_measures(summary, objective)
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
        dagger=f"differs from {baseline or 'the leader'} at the {LEVEL} level",
        data=summary,
    )

"""The HTML report's section for each set: its table, cautions, figures and details."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.analysis import breakdown, significance
from runner.arrays import Ints
from runner.display.escaping import listing
from runner.report.content import measures
from runner.report.content.blocks import Block, Folded, Heading, Paragraph, Table
from runner.report.content.comparison import Comparison
from runner.report.content.measures import Measure
from runner.report.content.published import published
from runner.report.content.report import Report, SetReport
from runner.report.content.tables import numbers, ranked, spans, table_of, texts
from runner.runs.schema import CLASSES, FEATURES, METRIC
from runner.store.labels import instance_labels

POSITION = 50
_MEAN_RANK = Measure("mean_rank", "Mean rank", "rank", ".1f", "min")


def blocks(report: Report, form: str) -> Iterator[Block]:
    if form != "html":
        return
    from runner.report.figures import catalogue, style

    def lookup(columns: Sequence[str], index: Ints) -> pd.DataFrame:
        return report.view.frame(columns, report.compared[np.asarray(index)])

    looks = style.looks_of(report.plan.config_names)
    for number, one_set in enumerate(report.sets, start=1):
        yield Heading(one_set.name, anchor=f"set-{number}")
        yield Paragraph(f"{one_set.sample}. The best of each column is in bold.", "sample")
        yield _main_table(one_set, report.plan.is_paper)
        yield from (Paragraph(note, "note") for note in [*one_set.cautions, *one_set.notes])
        drawings = [
            catalogue.filed(drawing, number, one_set.name)
            for drawing in catalogue.drawings(one_set.comparison, lookup, looks)
        ]
        yield from drawings[:1]
        if drawings[1:]:
            yield Folded("More figures", drawings[1:])
        for table in [
            *_records(one_set),
            *_recorded(one_set),
            *_duels(one_set.comparison),
            *_features(one_set),
            *_instances(one_set),
        ]:
            yield Folded(table.title, [replace(table, title="")])


def _main_table(one_set: SetReport, is_paper: bool) -> Table:
    """A set's main table. If `is_paper`, the table also shows the paper's published numbers."""
    shortfalls = one_set.comparison.shortfalls
    table = one_set.table.assign(mean_rank=significance.mean_ranks(shortfalls))
    quality = measures.quality_measures(table, one_set.plan.scoring)
    # The shortfall is the first column of numbers, so that it is visible even on a narrow screen.
    first = measures.verdict_measure(quality)
    cells = {
        "Configuration": texts(table.index),
        first.heading: ranked(first, table),
        "95% interval": spans(significance.intervals(shortfalls).reindex(table.index), ".2f"),
    }
    if "budget" in table:
        cells["Budget"] = texts(table["budget"])
    for measure in [*quality, _MEAN_RANK, *measures.EFFORT]:
        cells[measure.heading] = ranked(measure, table)
    if not is_paper:
        return table_of("", cells)
    table = table.join(published(one_set.comparison.name))
    for measure in measures.PUBLISHED:
        cells[f"Published: {measure.heading.lower()}"] = [
            replace(cell, style="published") for cell in ranked(measure, table)
        ]
    remark = (
        "The published figures are Klimek and Łebkowski's. Their milestones are unpublished, so "
        "those come from other problems than ours. Compare the order of the rows, not the numbers."
    )
    return table_of("", cells, remark)


def _duels(comparison: Comparison) -> Iterator[Table]:
    """Yields the table of tests between the leader and each other configuration.

    Yields nothing if no tests were made, or if the tests were against a baseline.
    """
    if comparison.tests is None or comparison.leader is None or comparison.baseline is not None:
        return
    leader, tests = comparison.leader, comparison.tests
    table = tests.against(leader).sort_values("mean_difference", ascending=False, kind="stable")
    outcomes = [
        "it is better"
        if (other, leader) in tests.beats
        else "it is worse"
        if comparison.differs(other)
        else "no"
        for other in table.index
    ]
    cells = {
        "Against": texts(table.index),
        **{name.title(): numbers(table[name], ",") for name in ("wins", "ties", "losses")},
        "Lead, points": numbers(0.0 - table["mean_difference"], ".2f"),
        "Wilcoxon p": numbers(table["p_value"], ".2g"),
        "After Holm": numbers(table["p_holm"], ".2g"),
        "Differs": texts(outcomes),
    }
    remark = "" if tests.friedman is None else f"Friedman test: p = {tests.friedman:.2g}."
    if (tests.friedman or 0) >= significance.LEVEL:
        remark += " It finds no difference, so no pair counts as different."
    yield table_of(f"{leader} against the others", cells, remark)


def _features(one_set: SetReport) -> Iterator[Table]:
    """A table of mean shortfalls for each feature that varies within the set."""
    known = pd.DataFrame(map(instance_labels, one_set.instances)).set_index("instance")
    for name in FEATURES:
        is_designed = name in CLASSES and known[CLASSES[name]].notna().all()
        values = known[CLASSES[name] if is_designed else name]
        means = breakdown.by_feature(one_set.comparison.shortfalls, values)
        if means is not None:
            cells = {
                level: ranked(Measure(level, "", "", ".2f", "min"), means)
                for level in means.columns
            }
            group = "class, as it was generated" if is_designed else "range"
            unit = one_set.comparison.unit
            remark = f"Mean shortfall in {unit}, over the n instances in each {group}."
            title = f"By {name.replace('_', ' ')}"
            yield table_of(title, {"Configuration": texts(means.index), **cells}, remark)


def _instances(one_set: SetReport) -> Iterator[Table]:
    """The table of each instance's best value, and the configurations that found that value."""
    table = breakdown.by_instance(one_set.comparison.runs)
    everyone = len(one_set.comparison.shortfalls.columns)
    finders = ["all" if len(f) == everyone > 1 else listing(f, 4) for f in table["found_by"]]
    cells = {"Instance": texts(table.index), "Best value": numbers(table["value"], ".6g")}
    if not table["on_time"].all():
        cells["On time"] = texts(table["on_time"].map({True: "yes", False: "no"}))
    if table["best_known"].notna().any():
        cells["Best known makespan"] = numbers(table["best_known"], ".0f")
    if len(table):
        yield table_of("By instance", {**cells, "Found by": texts(finders)})


def _recorded(one_set: SetReport) -> Iterator[Table]:
    """The table of mean metrics and peak memory, if any run recorded them."""
    if len(means := one_set.recorded):
        cells = {"Configuration": texts(means.index)}
        for name in means.columns:
            if name.startswith(METRIC):
                cells[name] = numbers(means[name], ",.6g")
            else:
                cells["Peak memory, MB"] = numbers(means[name], ",.1f")
        yield table_of("Metrics and memory", cells, "Means over the runs that recorded each.")


def _records(one_set: SetReport) -> Iterator[Table]:
    """The table of the runs that beat their instance's best known makespan, if there are any."""
    if len(runs := one_set.records):
        cells = {
            "Instance": texts(runs["instance"]),
            "Configuration": texts(runs["config"]),
            "Seed": numbers(runs["seed"], "d"),
            "Makespan": numbers(runs["makespan"], "d"),
            "Best known": numbers(runs["best_known"], ".0f"),
        }
        yield table_of(f"Runs that beat the best known makespan ({len(runs):,})", cells)

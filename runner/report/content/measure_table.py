"""`report --measure`: one measure, with a row for each configuration and a column for each set."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import pandas as pd

from runner.analysis import verdict
from runner.display.escaping import listing
from runner.report.content import measures, tables
from runner.report.content.blocks import Block, Cell, Column, Group, Paragraph, Table
from runner.report.content.measures import Measure
from runner.report.content.report import NO_RUNS, Report, SetReport
from runner.runs.schema import METRIC
from solver.errors import InputError
from solver.support.validation import unknown

LITERATURE = "literature"
_ABOVE_OPTIMUM = replace(measures.BEST_KNOWN, heading="Above optimum, %", meaning="the optimum")
_ABOVE_PATH = replace(measures.CRITICAL_PATH, meaning="the critical path")


def blocks(report: Report, name: str, form: str) -> Iterator[Block]:
    """Yields the table of the measure with this name, and then each set's caveats."""
    if not report.sets and form != "csv":
        yield Paragraph(NO_RUNS)
        return
    yield _table(report, name)
    sets_by_remark: dict[str, list[str]] = {}
    for one_set in report.sets:
        failures = verdict.failures(one_set.failed, len(one_set.comparison.shortfalls))
        if sentences := [*one_set.alarms, *failures, *one_set.clocks, *one_set.cautions]:
            sets_by_remark.setdefault(" ".join(sentences), []).append(one_set.name)
    for remark, names in sets_by_remark.items():
        yield Paragraph(remark, "note", listing(names, len(names)))


def _table(report: Report, name: str) -> Table:
    if name == LITERATURE:
        by_set = {each.name: _literature_measure(each) for each in report.sets}
        title = "Mean makespan above the optimum or the critical path, %"
        remark = _bounds(report.sets, by_set)
        if len(headings := {measure.heading for measure in by_set.values()}) == 1:
            title = headings.pop()
    else:
        measure = _measure(report, name)
        by_set = {each.name: measure for each in report.sets}
        title, remark = measure.heading, measure.meaning and f"Each cell: {measure.meaning}."
    labels = tables.labels_of(report.summary)
    configs = list(report.summary["config"].unique())
    data = {column.heading: [cell.text for cell in column.cells] for column in labels}
    values, cells = [], {}
    for one_set in report.sets:
        measure = by_set[one_set.name]
        rows = one_set.table.join(one_set.recorded).reindex(configs)
        rows = rows.reindex(columns=rows.columns.union([measure.key]))
        values.append(rows[measure.key].reset_index(drop=True).rename(one_set.name))
        cells[one_set.name] = tables.ranked(measure, rows)
    return Table(
        title,
        labels,
        list(_groups(report.sets, cells)),
        remark,
        report.caption(with_test=False),
        data=pd.concat([pd.DataFrame(data), *values], axis="columns"),
    )


def _groups(sets: list[SetReport], cells: dict[str, list[Cell]]) -> Iterator[Group]:
    """Yields column groups, with one column per set. Sets with the same `base` share a group."""

    def heading_above(one_set: SetReport) -> str:
        factors = " / ".join(key for key, _ in one_set.levels)
        return f"{one_set.base}, {factors}" if factors else "set"

    for heading, members in groupby(sets, heading_above):
        columns = [
            Column(" / ".join(v for _, v in each.levels) or each.name, cells[each.name], each.name)
            for each in members
        ]
        yield Group(heading, columns)


def _measure(report: Report, name: str) -> Measure:
    """The measure that `name` asks for: a column of the summary, or the mean of a metric."""
    labels = ["set", "config", "budget", "time_unit"]
    columns = list(report.summary.columns.drop(labels, errors="ignore"))
    if name in report.view.metrics:
        meaning = "the mean over the runs that recorded it"
        return Measure(name, f"Mean {name.removeprefix(METRIC)}", "", ",.6g", None, meaning)
    if name not in columns:
        raise InputError(unknown("measure", name, [LITERATURE, *columns, *report.view.metrics]))
    return measures.measure_of(name, report.plan.scoring)


def _literature_measure(one_set: SetReport) -> Measure:
    """The measure that papers usually report: how far the makespan is above the optimum, in %.

    If any instance has no known optimum, the whole set is measured against the critical path.
    """
    objective = one_set.plan.scoring
    if "critical_path" not in objective.references:
        raise InputError(
            f"the measure {LITERATURE} is for makespans, and this sweep's objective is "
            f"{objective.name}; name a column of the summary instead, such as mean_shortfall"
        )
    are_optima_known = "best_known" in objective.references and all(
        instance.best_known is not None
        and instance.best_known in (instance.lower_bound, instance.critical_path)
        for instance in one_set.instances
    )
    return _ABOVE_OPTIMUM if are_optima_known else _ABOVE_PATH


def _bounds(sets: list[SetReport], by_set: dict[str, Measure]) -> str:
    """A sentence that says which bound each set uses: the optimum or the critical path."""
    names: dict[str, list[str]] = {}
    for one_set in sets:
        bound = by_set[one_set.name].meaning
        # Sets with the same `base` differ only in their factor levels. If all those sets use the
        # same bound, the sentence names them once, by `base`.
        is_shared = all(by_set[s.name].meaning == bound for s in sets if s.base == one_set.base)
        name = one_set.base if is_shared else one_set.name
        if name not in names.setdefault(bound, []):
            names[bound].append(name)
    clauses = [
        f"above {bound}" + (f" for {listing(listed, len(listed))}" if len(names) > 1 else "")
        for bound, listed in names.items()
    ]
    return f"Each cell: the mean percentage {', and '.join(clauses)}." if clauses else ""

"""The report's detailed tables, as plain cells for the page or the terminal to lay out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from runner.analysis import breakdown, significance
from runner.analysis.classes import class_of
from runner.display.escaping import listing
from runner.report.content import columns
from runner.report.content.columns import Column
from runner.report.content.comparison import Comparison
from runner.report.content.published import published
from runner.report.content.sections import Section
from runner.runs.schema import FEATURES, METRIC
from runner.store.labels import instance_labels

_MEAN_RANK = Column("mean_rank", "Mean rank", "rank", ".1f", "min")
_MOST_ROWS = 2000


@dataclass(frozen=True)
class Cell:
    """One cell's text, the number to sort it by, and its CSS classes."""

    text: str
    value: float | str | None = None  # to sort by; "" comes last, and None sorts by the text
    style: str = ""


@dataclass(frozen=True)
class Table:
    """A table with its title, and a remark to go below it."""

    title: str
    headings: list[Cell]
    rows: list[Sequence[Cell]]
    remark: str = ""


def table_of(title: str, table: dict[str, list[Cell]], remark: str = "") -> Table:
    """Builds a table from the cells under each heading. A very long one is cut short."""
    rows = list(zip(*table.values(), strict=True))
    if len(rows) > _MOST_ROWS:
        remark += f" The first {_MOST_ROWS:,} of {len(rows):,} rows are shown."
    headings = [
        Cell(name, style=cells[0].style.replace("best", "")) for name, cells in table.items()
    ]
    return Table(title, headings, list(rows[:_MOST_ROWS]), remark.strip())


def texts(values: Iterable[object]) -> list[Cell]:
    return [Cell(str(value), style="words") for value in values]


def numbers(values: Iterable[float], style: str) -> list[Cell]:
    return [Cell("-", "") if pd.isna(v) else Cell(format(v, style), float(v)) for v in values]


def ranked(column: Column, table: pd.DataFrame, style: str = "") -> list[Cell]:
    """A column's cells, with the best marked."""
    return [
        replace(cell, text=text, style=f"{style} best".strip() if best else style)
        for cell, (text, best) in zip(
            numbers(column.standings(table), ""), column.cells(table), strict=True
        )
    ]


def spans(bounds: pd.DataFrame, style: str) -> list[Cell]:
    """The cells of intervals, from the columns `low` and `high`."""
    return [
        Cell("", "") if pd.isna(low) else Cell(f"{low:{style}}–{high:{style}}", low, "quiet")
        for low, high in zip(bounds["low"], bounds["high"], strict=True)
    ]


def main_table(section: Section, is_paper: bool) -> Table:
    """A set's main table. For the paper's own experiment, it has the published figures too."""
    shortfalls = section.comparison.shortfalls
    table = section.table.assign(mean_rank=significance.mean_ranks(shortfalls))
    quality = columns.quality_columns(table)
    # The shortfall comes first, where a narrow screen still shows it.
    first = columns.verdict_column(quality)
    cells = {
        "Configuration": texts(table.index),
        first.heading: ranked(first, table),
        "95% interval": spans(significance.intervals(shortfalls).reindex(table.index), ".2f"),
    }
    if "budget" in table:
        cells["Budget"] = texts(table["budget"])
    for column in [*quality, _MEAN_RANK, *columns.EFFORT]:
        cells[column.heading] = ranked(column, table)
    if not is_paper:
        return table_of("", cells)
    table = table.join(published(section.comparison.name))
    for column in columns.PUBLISHED:
        cells[f"Published: {column.heading.lower()}"] = ranked(column, table, "published")
    remark = (
        "The published figures are Klimek and Łebkowski's. Their milestones are unpublished, so "
        "those come from other problems than ours. Compare the order of the rows, not the numbers."
    )
    return table_of("", cells, remark)


def duels(comparison: Comparison) -> Iterator[Table]:
    """The table of the leader's pairwise tests, if there were any."""
    if comparison.tests is None or comparison.leader is None:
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


def features(section: Section) -> Iterator[Table]:
    """A table of mean shortfalls for each feature that varies within the set."""
    known = pd.DataFrame(map(instance_labels, section.instances)).set_index("instance")
    classes = pd.DataFrame(map(class_of, known.index, known["activities"]), index=known.index)
    for name in FEATURES:
        is_designed = name in classes and classes[name].notna().all()
        values = classes[name] if is_designed else known[name]
        means = breakdown.by_feature(section.comparison.shortfalls, values)
        if means is not None:
            cells = {
                level: ranked(Column(level, "", "", ".2f", "min"), means) for level in means.columns
            }
            group = "class, as it was generated" if is_designed else "range"
            remark = f"Mean shortfall in %, over the n instances in each {group}."
            title = f"By {name.replace('_', ' ')}"
            yield table_of(title, {"Configuration": texts(means.index), **cells}, remark)


def instances(section: Section) -> Iterator[Table]:
    """The table of each instance's best value, and who found it."""
    table = breakdown.by_instance(section.comparison.runs)
    everyone = len(section.comparison.shortfalls.columns)
    finders = ["all" if len(f) == everyone > 1 else listing(f, 4) for f in table["found_by"]]
    cells = {"Instance": texts(table.index), "Best value": numbers(table["value"], ".6g")}
    if not table["on_time"].all():
        cells["On time"] = texts(table["on_time"].map({True: "yes", False: "no"}))
    if table["best_known"].notna().any():
        cells["Best known makespan"] = numbers(table["best_known"], ".0f")
    if len(table):
        yield table_of("By instance", {**cells, "Found by": texts(finders)})


def recorded(section: Section) -> Iterator[Table]:
    """The table of what was recorded of users' runs, if there are any."""
    if len(means := section.recorded):
        cells = {"Configuration": texts(means.index)}
        for name in means.columns:
            if name.startswith(METRIC):
                cells[name] = numbers(means[name], ",.6g")
            else:
                cells["Peak memory, MB"] = numbers(means[name], ",.1f")
        yield table_of("Metrics and memory", cells, "Means over the runs that recorded each.")


def records(section: Section) -> Iterator[Table]:
    """The table of runs that beat their best known makespan, if any did."""
    if len(runs := section.records):
        cells = {
            "Instance": texts(runs["instance"]),
            "Configuration": texts(runs["config"]),
            "Seed": numbers(runs["seed"], "d"),
            "Makespan": numbers(runs["makespan"], "d"),
            "Best known": numbers(runs["best_known"], ".0f"),
        }
        yield table_of(f"Runs that beat the best known makespan ({len(runs):,})", cells)

"""A figure for each set that was run at several levels of a factor."""

from collections.abc import Iterator

from runner.analysis import breakdown, statistics
from runner.report.content.blocks import Block
from runner.report.content.report import Report

POSITION = 40


def blocks(report: Report, form: str) -> Iterator[Block]:
    if form != "html":
        return
    from runner.report.figures import catalogue, style

    looks, unit = style.looks_of(report.plan.config_names), statistics.unit_of(report.plan.scoring)
    sets = {one_set.name: (one_set.base, one_set.levels) for one_set in report.sets}
    for number, (name, means) in enumerate(breakdown.by_level(report.summary, sets).items(), 1):
        if any(at_level.notna().any() for at_level in means.values()):
            yield catalogue.filed(catalogue.across_levels(name, means, looks, unit), number, name)

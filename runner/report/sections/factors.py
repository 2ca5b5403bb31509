"""A figure for each set that was run at several levels of a factor."""

from collections.abc import Iterator

from runner.analysis import breakdown
from runner.report.content.blocks import Block
from runner.report.content.report import Report

POSITION = 40


def blocks(report: Report, form: str) -> Iterator[Block]:
    if form != "html":
        return
    from runner.report.figures import catalogue, style

    looks = style.looks_of([config.name for config in report.plan.configs])
    for number, (name, means) in enumerate(breakdown.by_level(report.summary).items(), start=1):
        if means.notna().any(axis=None):
            yield catalogue.filed(catalogue.across_levels(name, means, looks), number, name)

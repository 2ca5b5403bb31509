"""Writes the report in the format that `milesweep report` asks for."""

from collections.abc import Sequence

from runner.display.terminal import say
from runner.report.content.blocks import Block, Paragraph, Table, unfolded
from runner.report.content.report import report_of
from runner.report.sections import blocks_of
from runner.report.text.latex import as_latex
from runner.report.text.markdown import as_markdown
from runner.report.text.plain import as_text
from runner.report.text.spreadsheet import table_as_csv
from runner.store.views import View
from solver.errors import warn


def render(view: View, form: str) -> str:
    """The report of a results folder."""
    if len(view.done) < len(view.plan):
        warn(f"the sweep is partial: {len(view.done):,} of {len(view.plan):,} runs have a row")
    report = report_of(view)
    if form != "html":  # the page shows these itself
        for message in view.plan.all_warnings:
            warn(message)
    return rendered(blocks_of(report, form), form)


def rendered(blocks: Sequence[Block], form: str) -> str:
    """Any blocks in one format. CSV holds the first table, and its paragraphs go to stderr."""
    if form == "html":
        from runner.report.html import page

        return page.render(blocks)
    if form == "csv":
        table = next(block for block in unfolded(blocks) if isinstance(block, Table))
        remarks = [block.whole_text for block in blocks if isinstance(block, Paragraph)]
        for remark in filter(None, [table.remark, *remarks]):
            say(remark)
        return table_as_csv(table)
    return {"text": as_text, "markdown": as_markdown, "latex": as_latex}[form](blocks)

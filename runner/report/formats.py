"""Writes the report in the format that `milesweep report` asks for."""

from collections.abc import Sequence

from runner.display.terminal import say
from runner.report.content import measure_table
from runner.report.content.blocks import Block, Heading, Paragraph, Table, unfolded
from runner.report.content.report import report_of
from runner.report.sections import baseline, blocks_of
from runner.report.text.latex import as_latex
from runner.report.text.markdown import as_markdown
from runner.report.text.plain import as_text
from runner.report.text.spreadsheet import table_as_csv
from runner.store.views import View
from solver.errors import InputError, warn


def render(view: View, form: str, measure: str | None = None, against: str | None = None) -> str:
    """The report of a results folder, or only the table of one `measure`.

    `against` names a baseline to use instead of the experiment's baseline.
    """
    if form == "csv" and measure is not None and against is not None:
        raise InputError("CSV holds one table; ask for --measure and for --against separately")
    if len(view.done) < len(view.plan):
        warn(f"the sweep is partial: {len(view.done):,} of {len(view.plan):,} runs have a row")
    version_table = [] if against is None else baseline.against_version(view, against)
    report = report_of(view, None if version_table else against)
    if form != "html" or measure is not None:  # The full HTML report shows these warnings itself.
        for message in view.plan.all_warnings:
            warn(message)
    comparison = version_table or ([] if against is None else list(baseline.blocks(report, form)))
    if measure is not None:
        blocks = [*measure_table.blocks(report, measure, form), *comparison]
        return rendered([Heading(view.plan.name, 1), *blocks] if form == "html" else blocks, form)
    blocks = blocks_of(report, form)
    # CSV output holds only the first table. So for CSV, the comparison with the baseline is first.
    return rendered([*comparison, *blocks] if form == "csv" else [*blocks, *version_table], form)


def rendered(blocks: Sequence[Block], form: str) -> str:
    """Renders blocks in one format. For CSV, returns the first table and prints the paragraphs."""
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

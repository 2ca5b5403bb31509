"""Writes the report in the format that `milesweep report` asks for."""

from runner.display.terminal import say
from runner.report.content.sections import report_of
from runner.report.text import latex, summary
from runner.store.views import View
from solver.errors import warn


def render(view: View, form: str) -> str:
    if len(view.done) < len(view.plan):
        warn(f"the sweep is partial: {len(view.done):,} of {len(view.plan):,} runs have a row")
    report = report_of(view)
    if form == "html":
        from runner.report.html import page

        return page.render(view, report)
    for message in view.plan.all_warnings:
        warn(message)
    if form == "csv":
        for remark in report.remarks(verdicts=False):
            say(remark)
        return summary.as_csv(report.summary)
    if form == "latex":
        return latex.as_latex(report.summary, report.remarks(), report.differing, report.caption())
    if form == "markdown":
        return summary.as_markdown(report.summary, report.remarks(), report.caption())
    return summary.as_text(report.summary, report.remarks(), report.set_up)

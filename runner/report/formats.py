"""Writes the report in the format that `milesweep report` asks for."""

from runner.display.terminal import say
from runner.report import latex, tables
from runner.report.contents import contents_of
from runner.store.views import View
from solver.errors import warn


def render(view: View, form: str) -> str:
    if len(view.done) < len(view.plan):
        warn(f"the sweep is partial: {len(view.done):,} of {len(view.plan):,} runs have a row")
    contents = contents_of(view)
    if form == "html":
        from runner.report import page

        return page.render(view, contents)
    for message in view.plan.warnings:
        warn(message)
    if form == "csv":
        for remark in contents.remarks(verdicts=False):
            say(remark)
        return tables.as_csv(contents.summary)
    if form == "latex":
        return latex.as_latex(contents.summary, contents.remarks(), contents.differing)
    write = tables.as_text if form == "text" else tables.as_markdown
    return write(contents.summary, contents.remarks())

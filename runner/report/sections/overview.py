"""The top of the HTML report: the title, the warnings, and each set's verdict."""

from collections.abc import Iterator

from runner.report.content.blocks import Block, Heading, Paragraph
from runner.report.content.report import NO_RUNS, Report

POSITION = 10


def blocks(report: Report, form: str) -> Iterator[Block]:
    if form != "html":
        return
    view, plan = report.view, report.plan
    yield Heading(plan.name, 1)
    facts = f"Objective: {plan.objective}. Configurations: {len(plan.config_names)}."
    if not plan.differing_budgets:
        facts += f" Budget of a run: {plan.configs[0].budget_in_words}."
    yield Paragraph(facts, "quiet")
    if len(view.done) < len(plan):
        yield Paragraph(
            f"This sweep is partial: {len(view.done):,} of {len(plan):,} runs have a row. "
            f"Missing: {view.missing:,}. Failed: {len(view.failed):,}.",
            "warning",
        )
    for one_set in report.sets:
        yield from (Paragraph(alarm, "warning", one_set.name) for alarm in one_set.alarms)
    yield from (Paragraph(f"Warning: {warning}.", "warning") for warning in plan.all_warnings)
    for number, one_set in enumerate(report.sets, start=1):
        verdict, clocks = one_set.comparison.verdict, " ".join(one_set.clocks)
        yield Paragraph(verdict, "verdict", one_set.name, f"set-{number}", clocks)
    if not report.sets:
        yield Paragraph(NO_RUNS, "verdict")

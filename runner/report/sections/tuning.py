"""A section for each tuning: the winner, its gain on unseen instances, and the search method."""

from collections.abc import Iterator

import pandas as pd

from runner.analysis.significance import LEVEL
from runner.analysis.statistics import unit_of
from runner.report.content import tuning as content
from runner.report.content.blocks import Block, Drawing, Heading, Paragraph, Table
from runner.report.content.report import Report
from runner.report.content.tables import numbers, table_of, texts
from runner.report.content.tuning import Duel
from runner.runs.tuning import Tuning
from runner.store import tuning_logs, tuning_table
from runner.store.tuning_logs import TuningLog
from runner.store.views import View

POSITION = 60


def blocks(report: Report, form: str) -> Iterator[Block]:
    if form == "csv":
        return
    for number, tuning in enumerate(report.plan.tunings, start=1):
        log = tuning_logs.read(report.view.folder, tuning)
        yield Heading(f"The tuning of {tuning.name}")
        if log.winner is None:
            yield Paragraph(_why_no_winner(report.view, tuning), "note")
            continue
        runs = tuning_table.proposed_runs(report.view, tuning, log).to_pandas()
        duels = content.duels(report, tuning)
        yield Paragraph(content.gain(tuning, log.winner, duels))
        if duels:
            yield _table(duels, unit_of(report.plan.scoring))
        yield Paragraph(content.as_toml(tuning, log.winner, report.plan.configs), "verbatim")
        if notes := [*content.ends(tuning, log.winner), *content.failures(runs)]:
            yield Paragraph(" ".join(notes), "note")
        yield Paragraph(content.method(tuning, runs))
        if form == "html":
            yield from _figure(report, tuning, log, runs, number)


def _why_no_winner(view: View, tuning: Tuning) -> str:
    for run, failure in view.failed.items():
        if view.plan.configs[view.plan.split(run)[1]].tuned_by == tuning.id:
            return failure.reason
    return "It has no winner yet, and so no runs in the comparison."


def _table(duels: list[Duel], unit: str) -> Table:
    cells = {
        "Set": texts(duel.set for duel in duels),
        "Configuration": texts(duel.config for duel in duels),
        "Tuned": numbers((duel.tuned for duel in duels), ".2f"),
        "Untuned": numbers((duel.untuned for duel in duels), ".2f"),
        "Wins": numbers((duel.wins for duel in duels), ","),
        "Ties": numbers((duel.ties for duel in duels), ","),
        "Losses": numbers((duel.losses for duel in duels), ","),
        "p": numbers((duel.p_value for duel in duels), ".2g"),
    }
    remark = (
        f"Mean shortfall in {unit} on the unseen instances, and the two-sided Wilcoxon signed-rank "
        f"test at the {LEVEL} level, with Holm's correction over these rows."
    )
    return table_of("", cells, remark)


def _figure(
    report: Report, tuning: Tuning, log: TuningLog, runs: pd.DataFrame, number: int
) -> Iterator[Drawing]:
    from runner.report.figures.tuning import effects

    if standings := content.standings(log, runs, report.plan.scoring):
        yield Drawing(
            f"tuning-{number}",
            lambda: effects(tuning.space, standings, log.winner or {}),
            f"How each parameter of {tuning.name} affects a candidate's rank among those of its "
            "round, with the standard error. Higher up is better, and a dashed line marks the "
            "winner. Later rounds hold only good candidates, so good values stay near 50.",
        )

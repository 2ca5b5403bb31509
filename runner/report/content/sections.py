"""All that is said of a results folder, whatever the format."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from runner.analysis import statistics
from runner.display.escaping import plural
from runner.report.content import cautions
from runner.report.content.comparison import Comparison, compare_set
from runner.runs.plan import Instance
from runner.store.views import View


@dataclass(frozen=True)
class Section:
    """All that the report says of one set."""

    comparison: Comparison
    instances: list[Instance]
    table: pd.DataFrame  # its rows of the summary, by configuration
    records: pd.DataFrame  # the runs that beat their best known makespan
    alarms: list[str]
    cautions: list[str]  # every format shows these
    notes: list[str]  # only the page does


@dataclass(frozen=True)
class Report:
    """The summary of all sets, and a section for each."""

    summary: pd.DataFrame
    sections: list[Section]

    def remarks(self, verdicts: bool = True) -> list[str]:
        """A paragraph for each set, with its alarms, its verdict and its cautions."""
        found = []
        for section in self.sections:
            verdict = [section.comparison.verdict] if verdicts else []
            if words := [*section.alarms, *verdict, *section.cautions]:
                found.append(f"{section.comparison.name}: {' '.join(words)}")
        return found

    @property
    def differing(self) -> set[tuple[str, str]]:
        """The set and configuration of each that differs from its set's leader."""
        return {
            (section.comparison.name, config)
            for section in self.sections
            for config in section.table.index
            if section.comparison.differs(config)
        }


def report_of(view: View) -> Report:
    """Works out the report of a results folder."""
    more = [c for c in ("makespan", "proven_optimal", "deadlines_impossible") if c in view.columns]
    frame = view.frame([*statistics.COLUMNS, *more])
    runs = statistics.scored(frame).join(frame[more])
    sets: dict[str, list[Instance]] = {}
    for instance in view.plan.instances:
        sets.setdefault(instance.set, []).append(instance)
    failed = Counter(
        (view.plan.instances[instance].set, view.plan.configs[config].name)
        for instance, config, _ in map(view.plan.split, view.failed)
    )
    summary = statistics.summarize_scored(runs)
    if failed:
        summary = _with_failures(
            summary, failed, [(s, c.name) for s in sets for c in view.plan.configs]
        )
    sections = [
        _section(view, sets[name], runs[runs["set"] == name], table.set_index("config"))
        for name, table in statistics.groups(summary, "set")
    ]
    return Report(summary, sections)


def _with_failures(
    summary: pd.DataFrame, failed: Counter[tuple[str, str]], planned: list[tuple[str, str]]
) -> pd.DataFrame:
    """Adds the column `failed_runs`, and a row for any configuration that always failed."""
    table = summary.set_index(["set", "config"])
    shown = [pair for pair in planned if pair in failed or pair in table.index]
    counts = table.select_dtypes("integer").columns
    table = table.reindex(pd.MultiIndex.from_tuples(shown, names=table.index.names))
    table[counts] = table[counts].fillna(0).astype("int64")
    return table.assign(failed_runs=[failed[pair] for pair in shown]).reset_index()


def _section(
    view: View, instances: list[Instance], runs: pd.DataFrame, table: pd.DataFrame
) -> Section:
    failed = {str(config): count for config, count in table.get("failed_runs", {}).items() if count}
    comparison = compare_set(instances[0].set, runs, failed)
    records, alarms = cautions.against_the_table(runs, instances)
    everywhere = [
        *cautions.left_out(comparison.runs, len(instances)),
        *cautions.overruns(runs, view.plan),
        *cautions.default_milestones(instances),
    ]
    if beaten := records["instance"].nunique():
        everywhere.insert(0, f"The best known makespan is beaten on {plural(beaten, 'instance')}.")
    others = [
        *cautions.effort(table),
        *cautions.proofs(comparison.runs),
        *cautions.lateness(comparison.runs),
    ]
    return Section(comparison, instances, table, records, alarms, everywhere, others)

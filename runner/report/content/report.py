"""What is known of a results folder, worked out once for all the sections of its report."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from runner.analysis import significance, statistics
from runner.analysis.seeds import on_shared_seeds
from runner.arrays import Ints
from runner.display.escaping import listing, plural
from runner.report.content import cautions, clocks, set_up
from runner.report.content.comparison import Comparison, compare_set
from runner.runs.plan import Instance, Plan
from runner.runs.schema import METRIC
from runner.store.views import View

NO_RUNS = "No run has finished."
_MORE_COLUMNS = (
    *("makespan", "proven_optimal", "deadlines_impossible"),
    *("cpu_seconds", "peak_memory_mb", "host", "cpu"),
)


@dataclass(frozen=True)
class SetReport:
    """All that the report says of one set."""

    comparison: Comparison
    instances: list[Instance]
    table: pd.DataFrame  # its rows of the summary, by configuration
    records: pd.DataFrame  # the runs that beat their best known makespan
    recorded: pd.DataFrame  # by configuration, the means of users' metrics and of their memory
    alarms: list[str]
    clocks: list[str]  # warnings that belong to the verdict
    cautions: list[str]  # every format shows these
    notes: list[str]  # only the page does

    @property
    def name(self) -> str:
        return self.comparison.name

    @property
    def metrics(self) -> list[str]:
        """A sentence with the means of the metrics, for formats that have only the one table."""
        found = []
        for config, means in self.recorded.filter(regex=f"^{METRIC}").iterrows():
            pairs = [f"{str(n).removeprefix(METRIC)} {m:,.6g}" for n, m in means.dropna().items()]
            found += [f"{config} ({', '.join(pairs)})"] if pairs else []
        return [f"Mean metrics: {listing(found)}."] if found else []

    @property
    def sample(self) -> str:
        """The instances, seeds and runs that count."""
        runs = self.comparison.runs
        counted, planned = runs["instance"].nunique(), len(self.instances)
        words = [("" if counted == planned else f"{counted:,} of ") + plural(planned, "instance")]
        if counted:
            is_equal = runs.groupby("config")["seed"].agg(frozenset).nunique() == 1
            seeds = cautions.seeds_in_words(set(runs["seed"]))
            words.append(seeds if is_equal else f"{seeds}, not all with every configuration")
        tests = dict.fromkeys(f"tested on {i.uncertainty}" for i in self.instances if i.uncertainty)
        return "; ".join([", ".join(words), *tests])


@dataclass(frozen=True)
class Report:
    """The summary of all sets, and what is known of each."""

    summary: pd.DataFrame
    sets: list[SetReport]
    view: View
    compared: Ints  # the plan's number for each scored run
    set_up: list[str]

    @property
    def plan(self) -> Plan:
        return self.view.plan

    def caption(self) -> list[str]:
        """What a table must state if it is to stand alone in a paper."""
        plan = self.plan
        sentences = [f"Set {s.name}: {s.sample}." for s in self.sets]
        budget = "as shown" if plan.differing_budgets else plan.configs[0].budget_in_words
        sentences.append(f"Objective: {plan.objective}. Budget of a run: {budget}.")
        if any(one_set.comparison.tests for one_set in self.sets):
            sentences.append(
                "Test: two-sided Wilcoxon signed-rank on each instance's mean shortfall, at the "
                f"{significance.LEVEL} level, with Holm's correction within a set."
            )
        else:
            sentences.append("No significance test was made.")
        if (finished := len(self.view.done)) < len(plan):
            sentences.append(f"The sweep is partial: {finished:,} of {len(plan):,} runs.")
        return [*sentences, *self.set_up]

    @property
    def differing(self) -> set[tuple[str, str]]:
        """The set and configuration of each that differs from its set's leader."""
        return {
            (one_set.name, config)
            for one_set in self.sets
            for config in one_set.table.index
            if one_set.comparison.differs(config)
        }


def report_of(view: View) -> Report:
    """Works out the report of a results folder."""
    more = [*(column for column in _MORE_COLUMNS if column in view.columns), *view.metrics]
    frame = view.frame([*statistics.COLUMNS, *more])
    compared = on_shared_seeds(view.plan, view.done)
    runs = statistics.scored(frame[compared]).join(frame[compared][more].reset_index(drop=True))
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
    if budgets := view.plan.differing_budgets:
        summary = summary.assign(budget=summary["config"].map(budgets))
    set_reports = [
        _set_report(
            view.plan, sets[name], runs[runs["set"] == name], frame[frame["set"] == name], table
        )
        for name, table in statistics.groups(summary, "set")
    ]
    made_on = set_up.sentences(view.plan, frame)
    return Report(summary, set_reports, view, view.done[compared], made_on)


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


def _set_report(
    plan: Plan,
    instances: list[Instance],
    runs: pd.DataFrame,
    finished: pd.DataFrame,
    summary: pd.DataFrame,
) -> SetReport:
    """What is known of one set. `runs` are those compared, and `finished` all that have a row."""
    table = summary.set_index("config")
    failed = {str(config): count for config, count in table.get("failed_runs", {}).items() if count}
    comparison = compare_set(instances[0].set, runs, failed)
    records, alarms = cautions.against_the_table(finished, instances)
    everywhere = [
        *cautions.seeds(comparison.runs, plan),
        *cautions.left_out(comparison.runs, len(instances)),
        *cautions.effort(table, plan),
        *cautions.overruns(finished, plan),
        *cautions.default_milestones(instances),
        *cautions.uncertainty(instances),
    ]
    if beaten := records["instance"].nunique():
        everywhere.insert(0, f"The best known makespan is beaten on {plural(beaten, 'instance')}.")
    others = [
        *cautions.intervals(comparison.runs),
        *cautions.proofs(comparison.runs),
        *cautions.lateness(comparison.runs),
    ]
    own = comparison.runs.filter(regex=f"^({METRIC}|peak_memory_mb)")
    means = own.groupby(comparison.runs["config"], sort=False).mean()
    return SetReport(
        comparison=comparison,
        instances=instances,
        table=table,
        records=records,
        recorded=means.dropna(how="all").dropna(axis="columns", how="all"),
        alarms=alarms,
        clocks=clocks.unfair(comparison.runs, plan),
        cautions=everywhere,
        notes=others,
    )

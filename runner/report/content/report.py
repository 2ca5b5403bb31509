"""Works out the content of a folder's report once, for all the sections to use."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.analysis import significance, statistics
from runner.analysis.seeds import on_shared_seeds
from runner.arrays import Ints
from runner.display.escaping import plural
from runner.report.content import cautions, clocks, set_up, twins
from runner.report.content.comparison import Comparison, compare_set
from runner.runs.instance import Instance
from runner.runs.levels import Levels
from runner.runs.plan import Plan
from runner.runs.schema import METRIC
from runner.runs.sets import RunSet
from runner.store.views import View
from solver.support.validation import check_known

NO_RUNS = "No run has finished."
_MORE_COLUMNS = (
    *("makespan", "proven_optimal", "deadlines_impossible"),
    *("cpu_seconds", "peak_memory_mb", "host", "cpu"),
)


@dataclass(frozen=True)
class SetReport:
    """All that the report says of one set."""

    comparison: Comparison
    # The set's name without its factor levels. For example, if j30 is run at several slacks, each
    # of the resulting sets has the base "j30".
    base: str
    levels: Levels
    plan: Plan  # The part of the sweep's plan that covers this set.
    table: pd.DataFrame  # The set's rows of the summary, indexed by configuration.
    records: pd.DataFrame  # The runs that beat their instance's best known makespan.
    # Each configuration's mean metrics and mean peak memory, if the runs recorded any.
    recorded: pd.DataFrame
    alarms: list[str]  # Warnings of a makespan below a known lower bound.
    # Warnings that runs with a budget in seconds did not have equal computing power.
    clocks: list[str]
    cautions: list[str]  # Caveats that every format shows.
    notes: list[str]  # Lesser caveats, which only the HTML report shows.

    @property
    def name(self) -> str:
        return self.comparison.name

    @property
    def instances(self) -> list[Instance]:
        return self.plan.instances

    @property
    def failed(self) -> dict[str, int]:
        """How many runs failed, for each configuration that has such runs."""
        return _failed_in(self.table)

    @property
    def sample(self) -> str:
        """A phrase that says which instances and seeds the comparison uses."""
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
    """The content of a report: the summary of all sets, and the details of each."""

    summary: pd.DataFrame
    sets: list[SetReport]
    view: View
    # `compared[i]` is the plan's run number for the row of `Comparison.runs` with index `i`.
    compared: Ints
    set_up: list[str]  # Sentences on the machines and the code that computed the runs.
    # The configuration that the others are tested against, or None if all pairs are tested.
    baseline: str | None

    @property
    def plan(self) -> Plan:
        return self.view.plan

    def samples(self) -> list[str]:
        """A sentence for each set that says which instances and seeds were compared.

        If `split_by` divided a set and all the parts have the same `sample`, they share a sentence.
        The instances' time units come last.
        """
        by_unsplit_name: dict[str, list[SetReport]] = {}
        for one_set in self.sets:
            by_unsplit_name.setdefault(one_set.instances[0].set, []).append(one_set)
        sentences = []
        for name, sets in by_unsplit_name.items():
            samples = {one_set.name: one_set.sample for one_set in sets}
            if len(sets) > 1 and len(set(samples.values())) == 1:
                samples = {f"{name}, at each budget": sets[0].sample}
            sentences += [f"Set {label}: {sample}." for label, sample in samples.items()]
        return [*sentences, *cautions.time_units(self.plan.instances)]

    def caption(self, with_test: bool = True) -> list[str]:
        """The caption sentences that a table needs to be understood on its own in a paper."""
        plan = self.plan
        sentences = self.samples()
        budget = "as shown" if plan.differing_budgets else plan.configs[0].budget_in_words
        sentences.append(f"Objective: {plan.objective}. Budget of a run: {budget}.")
        if with_test:
            sentences.append(self._test_in_words())
        if (finished := len(self.view.done)) < len(plan):
            sentences.append(f"The sweep is partial: {finished:,} of {len(plan):,} runs.")
        return [*sentences, *self.set_up]

    def _test_in_words(self) -> str:
        if not any(one_set.comparison.tests for one_set in self.sets):
            return "No significance test was made."
        against = "" if self.baseline is None else f" against {self.baseline},"
        return (
            f"Test: two-sided Wilcoxon signed-rank on each instance's mean shortfall,{against} at "
            f"the {significance.LEVEL} level, with Holm's correction within a set."
        )

    @property
    def differing(self) -> set[tuple[str, str]]:
        """The (set, configuration) pairs that differ significantly from the baseline or leader."""
        return {
            (one_set.name, config)
            for one_set in self.sets
            for config in one_set.table.index
            if one_set.comparison.differs(config)
        }


def report_of(view: View, baseline: str | None = None) -> Report:
    """Builds the report of a results folder. `baseline` overrides the experiment's baseline."""
    plan, sets = view.plan, view.sets.by_name()
    check_known("configuration", baseline, plan.config_names)
    baseline = plan.baseline if baseline is None else baseline
    extra_columns = [*(column for column in _MORE_COLUMNS if column in view.columns), *view.metrics]
    frame = view.frame([*statistics.COLUMNS, *extra_columns])
    is_compared = on_shared_seeds(plan, view.done)
    compared = frame[is_compared].reset_index(drop=True)
    runs = statistics.scored(compared).join(compared[extra_columns])
    numbers = view.done[is_compared]
    summary = _summary(view, runs)
    if any(instance.time_unit for instance in plan.instances):
        shared = {name: _shared_time_unit(plan, run_set) for name, run_set in sets.items()}
        summary = summary.assign(time_unit=summary["set"].map(shared).astype(float))
    set_reports = []
    for name, rows in statistics.groups(summary, "set"):
        own_runs = runs[runs["set"] == name]
        table = rows.set_index("config")
        comparison = compare_set(name, own_runs, _failed_in(table), baseline)
        same_schedules = twins.notice(view, comparison.runs, numbers)
        finished = frame[frame["set"] == name]
        set_reports.append(
            _set_report(view, sets[name], comparison, table, finished, same_schedules)
        )
    return Report(summary, set_reports, view, numbers, set_up.sentences(plan, frame), baseline)


def _summary(view: View, runs: pd.DataFrame) -> pd.DataFrame:
    """The table of `summarize_scored`, plus the columns `failed_runs` and `budget` if needed."""
    plan, sets = view.plan, list(view.sets)
    summary, failed_runs = statistics.summarize_scored(runs), np.array(list(view.failed), np.int64)
    failed = Counter(
        (sets[place].name, plan.configs[config].shown_name)
        for place, config in zip(
            view.sets.places_of(failed_runs), plan.split(failed_runs)[1], strict=True
        )
    )
    if failed:
        planned = [(each.name, config) for each in sets for config in each.configs]
        summary = _with_failures(summary, failed, planned)
    # Under `split_by`, a set's name already states the budget. So the column `budget` is needed
    # only if the budgets differ and `split_by` did not apply to every configuration.
    if plan.differing_budgets and not all(config.levels for config in plan.configs):
        budgets = {
            (each.name, name): "the set's" if config.levels else config.budget_in_words
            for each in sets
            for name, index in each.configs.items()
            for config in [plan.configs[index]]
        }
        pairs = zip(summary["set"], summary["config"], strict=True)
        summary = summary.assign(budget=[budgets[pair] for pair in pairs])
    return summary


def _failed_in(table: pd.DataFrame) -> dict[str, int]:
    return {str(config): count for config, count in table.get("failed_runs", {}).items() if count}


def _shared_time_unit(plan: Plan, run_set: RunSet) -> float | None:
    """The time unit that all instances of a set share, or None if there is no such unit."""
    units = {plan.instances[index].time_unit for index in run_set.instances.values()}
    return units.pop() if len(units) == 1 else None


def _with_failures(
    summary: pd.DataFrame, failed: Counter[tuple[str, str]], planned: list[tuple[str, str]]
) -> pd.DataFrame:
    """Adds the column `failed_runs`, and a row for each configuration whose runs all failed."""
    table = summary.set_index(["set", "config"])
    shown = [pair for pair in planned if pair in failed or pair in table.index]
    counts = table.select_dtypes("integer").columns
    table = table.reindex(pd.MultiIndex.from_tuples(shown, names=table.index.names))
    table[counts] = table[counts].fillna(0).astype("int64")
    return table.assign(failed_runs=[failed[pair] for pair in shown]).reset_index()


def _set_report(
    view: View,
    one_set: RunSet,
    comparison: Comparison,
    table: pd.DataFrame,
    finished: pd.DataFrame,
    same_schedules: list[str],
) -> SetReport:
    """Builds one set's report. `finished` holds every finished run of the set, compared or not."""
    plan = view.sets.plan_of(one_set)
    instances = plan.instances
    records, alarms = cautions.against_the_table(finished, instances)
    caveats = [
        *same_schedules,
        *cautions.seeds(comparison.runs, plan),
        *cautions.left_out(comparison.runs, len(instances)),
        *cautions.effort(table, plan),
        *cautions.budgets_as_one(plan),
        *cautions.overruns(finished, plan),
        *cautions.default_milestones(instances),
        *cautions.time_units(instances),
        *cautions.uncertainty(instances),
    ]
    if outdated := sum(view.frame(["set"], view.outdated)["set"] == one_set.name):
        caveats.insert(0, f"A redo is unfinished: old rows stand for {plural(outdated, 'run')}.")
    if beaten := records["instance"].nunique():
        caveats.insert(0, f"The best known makespan is beaten on {plural(beaten, 'instance')}.")
    notes = [
        *cautions.intervals(comparison.runs),
        *cautions.proofs(comparison.runs),
        *cautions.lateness(comparison.runs),
    ]
    recorded = comparison.runs.filter(regex=f"^({METRIC}|peak_memory_mb)")
    means = recorded.groupby(comparison.runs["config"], sort=False).mean()
    return SetReport(
        comparison=comparison,
        base=one_set.base,
        levels=one_set.levels,
        plan=plan,
        table=table,
        records=records,
        recorded=means.dropna(how="all").dropna(axis="columns", how="all"),
        alarms=alarms,
        clocks=clocks.unfair(comparison.runs, plan),
        cautions=caveats,
        notes=notes,
    )

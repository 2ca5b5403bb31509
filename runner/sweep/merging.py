"""`milesweep merge`: rechecks and copies the rows of other folders, and joins their experiments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from runner.display.escaping import listing, plural
from runner.experiment import tuning
from runner.runs.config import Config
from runner.runs.instance import Instance
from runner.runs.plan import MOST_RUNS, Plan
from runner.runs.schema import STRESS_JOURNAL
from runner.store import atomic, history, journal, stress_tables, tuning_logs, verify
from runner.store.folder import Folder
from runner.store.views import View
from runner.store.writer import JournalWriter
from runner.sweep import outputs
from runner.sweep.signals import stopping_on_signals
from solver.errors import InputError, warn


@dataclass
class Merged:
    """The outcome of a merge: how many rows were added or already present, and any faults."""

    added: int = 0
    present: int = 0
    faults: list[str] = field(default_factory=list)


def merge(sources: Sequence[Path], into: Path) -> Merged:
    """Adds the sources' rows to a folder. The sources are not changed, and faulty rows stay out."""
    folders, target, merged = [Folder(source) for source in sources], Folder(into), Merged()
    plans = [folder.plan() for folder in folders]
    for source in sources:
        if into.resolve().is_relative_to(source.resolve()):
            raise InputError(
                f"--into {into} is, or lies in, the source {source}; name another folder"
            )
    with stopping_on_signals(), target.driving():
        earlier = target.earlier_plan()
        plan, problems = earlier or plans[0], target.problems()
        for folder, other in zip(folders, plans, strict=True):
            plan = _joined(plan, other, folder.path).with_run_warnings(other.run_warnings)
            problems |= folder.problems_of(other)
        plan = plan.changed(instances=tuning.unseen(plan.instances, plan.tunings, problems))
        for folder, other in zip(folders, plans, strict=True):
            for each in other.tunings:
                tuning_logs.copy(folder, target, each)
            history.copy(folder, target)
            target.add_redo_times(folder.redo_times())
        outputs.remove_if_superseded(target, plan, earlier)
        outputs.mark_page_outdated(target)
        target.store(plan, problems)
        with journal.snapshot(target.journal) as stored:
            for part in stored.damaged:
                target.set_aside(part)
            standing, writer = _latest(_all_rows(stored)), JournalWriter(target.journal, stored)
        redo_times = target.redo_times()
        with writer:
            for folder in folders:
                _copy(folder, problems, standing, redo_times, writer, merged)
        for folder in folders:
            _copy_stress_tests(folder, target, merged)
        reasons = {
            run: why for folder in [*folders, target] for run, why in folder.failures().items()
        }
        target.store_failures({run: why for run, why in reasons.items() if run not in standing})
        with journal.snapshot(target.journal) as stored:
            view = View(target, plan, stored)
            outputs.write_all(view)
            if view.missing:
                warn(f"the joined experiment lacks {view.missing:,} of {plural(len(plan), 'run')}")
    return merged


class _Row(NamedTuple):
    """What a merge needs to know of a row."""

    run_id: str
    method_id: str
    value: float
    finished_at: int


def _rows(group: pa.Table) -> Iterator[_Row]:
    columns = [group["run_id"], group["method_id"], group["value"]]
    columns.append(group["finished_at"].cast(pa.int64()))
    return map(_Row, *(column.to_pylist() for column in columns))


def _all_rows(stored: journal.Snapshot) -> list[_Row]:
    return [row for group in stored.groups(_Row._fields) for row in _rows(group)]


def _latest(rows: list[_Row]) -> dict[str, _Row]:
    """The latest row of each run, by `run_id`."""
    return {row.run_id: row for row in sorted(rows, key=lambda row: row.finished_at)}


def _copy(
    source: Folder,
    problems: dict[str, str],
    standing: dict[str, _Row],
    redo_times: dict[str, int],
    writer: JournalWriter,
    merged: Merged,
) -> None:
    """Rechecks one source's rows, and copies each row that is new or replaces a target's row.

    `standing` maps each `run_id` to the target's latest row. This function updates `standing` with
    the rows that it writes.
    """
    differing = 0
    with journal.snapshot(source.journal) as stored:
        merged.faults += [f"{part} is damaged" for part in stored.damaged]
        offered = _all_rows(stored)
        replaced = set(offered).difference(_latest(offered).values())

        def redoes(row: _Row, old: _Row) -> bool:
            asked_at = redo_times.get(row.method_id, 0)
            return old in replaced or old.finished_at < asked_at <= row.finished_at

        for group, faults in verify.rechecked(stored, problems):
            merged.faults += [f"{source.path}: {fault}" for fault in faults.values()]
            new = []
            for at, row in enumerate(_rows(group)):
                if at in faults or row in replaced:
                    continue
                old = standing.get(row.run_id)
                if old is None or redoes(row, old):
                    new.append(at)
                    standing[row.run_id] = row
                else:
                    merged.present += 1
                    differing += old.value != row.value
            merged.added += len(new)
            writer.add([group.take(np.array(new))] if new else [])
    if differing:
        warn(
            f"{source.path} has other values for {plural(differing, 'run')} "
            f"already here; the first are kept"
        )


def _copy_stress_tests(source: Folder, target: Folder, merged: Merged) -> None:
    """Copies stress test results from the source, unless the target already has them."""
    for options in stress_tables.tests_in(source):
        target_journal = stress_tables.journal_of(target, options)
        with atomic.saving(target_journal):
            target_journal.mkdir(parents=True, exist_ok=True)
        with (
            journal.snapshot(stress_tables.journal_of(source, options), STRESS_JOURNAL) as offered,
            journal.snapshot(target_journal, STRESS_JOURNAL) as stored,
            JournalWriter(target_journal, stored) as writer,
        ):
            merged.faults += [f"{part} is damaged" for part in offered.damaged]
            rows = pa.concat_tables([STRESS_JOURNAL.empty_table(), *offered.groups()])
            new = rows.filter(stored.find(np.array(rows["run_id"].to_pylist(), "S32")) < 0)
            writer.add([new] if len(new) else [])


def _with_best_known(kept: Instance, offered: Instance) -> Instance:
    """Joins two records of one instance, keeping the lower best makespan and the higher bound."""
    bests = [i.best_known for i in (kept, offered) if i.best_known is not None]
    bounds = [i.lower_bound for i in (kept, offered) if i.lower_bound is not None]
    known = {"best_known": min(bests, default=None), "lower_bound": max(bounds, default=None)}
    return kept.model_copy(update=known)


def _with_winners_of(other: Plan, plan: Plan) -> list[Config]:
    """The configurations of `plan`, with tuned values from any tuning that `other` finished."""

    def key(config: Config) -> str:
        return repr((config.name, config.tuned_by, config.algorithm, config.budget))

    completed = {key(config): config for config in other.configs if not config.awaits_winner}
    return [completed.get(key(c), c) if c.awaits_winner else c for c in plan.configs]


def _joined(plan: Plan, other: Plan, source: Path) -> Plan:
    """Joins two plans into one that includes the runs of both.

    If some runs of `other` cannot be included, a warning says so. The rows of those runs are still
    copied into the journal.
    """
    hidden = "are in the journal, and show when you run their own experiment in this folder"
    plan = plan.with_set_up(*other.set_up)
    if plan.scoring != other.scoring:
        warn(f"{source} has another objective. Its rows {hidden}")
        return plan
    instances = {(instance.set, instance.name): instance for instance in plan.instances}
    configs = {config.name: config for config in _with_winners_of(other, plan)}
    clashes = [
        *(
            i.name
            for i in other.instances
            if instances.setdefault((i.set, i.name), i).problem_id != i.problem_id
        ),
        *(
            c.name
            for c in _with_winners_of(plan, other)
            if configs.setdefault(c.name, c).method_id != c.method_id
        ),
    ]
    if clashes:
        warn(f"{source} means something else by {listing(clashes, 5)}. Those rows {hidden}")
    disputed = []
    for offered in other.instances:
        if (kept := instances[offered.set, offered.name]).problem_id == offered.problem_id:
            instances[offered.set, offered.name] = _with_best_known(kept, offered)
            if len({kept.best_known, offered.best_known} - {None}) > 1:
                disputed.append(kept.name)
    if disputed:
        warn(f"{source} has other best known values for {listing(disputed, 5)}; the lower are kept")
    sets = list(dict.fromkeys(name for name, _ in instances))
    tunings = {each.id: each for each in [*plan.tunings, *other.tunings]}
    tuned_by = {config.tuned_by for config in configs.values()}
    joined = plan.model_copy(
        update={
            "instances": sorted(instances.values(), key=lambda instance: sets.index(instance.set)),
            "configs": list(configs.values()),
            "tunings": [each for each in tunings.values() if each.id in tuned_by],
            "seeds": list(dict.fromkeys([*plan.seeds, *other.seeds])),
        }
    )
    if len(joined) > MOST_RUNS:
        warn(f"with {source} the experiment would pass {MOST_RUNS:,} runs. Its rows {hidden}")
        return plan
    if len(joined) == len(plan):
        return joined
    source_text = f"{plan.source}\n# Merged with:\n{other.source}"
    warnings = list(dict.fromkeys([*plan.warnings, *other.warnings]))
    return joined.model_copy(
        update={"is_paper": False, "source": source_text, "warnings": warnings}
    )

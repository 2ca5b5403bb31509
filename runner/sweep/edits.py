"""Messages about an edited configuration: why it is computed again, and whether it improved."""

import numpy as np
import pandas as pd

from runner.analysis import statistics
from runner.arrays import Ints
from runner.display.escaping import listing, plural
from runner.runs.config import Config
from runner.runs.plan import Plan
from runner.store import history
from runner.store.views import View
from runner.versions import versions
from solver.errors import collected_warnings
from solver.hosting.functions import PickledFunction
from solver.hosting.shipping.source import Code

# The most configurations to compare with their previous versions. One edit to a large grid can
# change every configuration in the grid.
_MOST_COMPARED = 20


def reasons_to_recompute(plan: Plan, earlier: Plan | None, missing: Ints) -> list[str]:
    """Says why configurations are computed again although their settings have not changed."""
    before = {config.name: config for config in earlier.configs} if earlier else {}
    reasons: dict[str, list[str]] = {}
    for config in (plan.configs[index] for index in np.unique(plan.split(missing)[1])):
        # Configurations that wait for a tuning are skipped. `Tournaments.describe` explains why a
        # tuning starts again.
        old = None if config.awaits_winner else before.get(config.name)
        same = old and (old.algorithm, old.params, old.budget) == (
            config.algorithm,
            config.params,
            config.budget,
        )
        if earlier and old and same and old.method_id != config.method_id:
            reasons.setdefault(_what_changed(old, config, earlier), []).append(config.name)
    lines = [(listing(names, 5), reason) for reason, names in reasons.items()]
    if earlier and len(missing):
        lines += _edits_of_the_objective(plan, earlier)
    return [
        f"Computing {what} again, because {reason}. The old rows stay in the journal."
        for what, reason in lines
    ]


def _edits_of_the_objective(plan: Plan, earlier: Plan) -> list[tuple[str, str]]:
    """What is computed again after an edit to a user's own objective, as (what, why) pairs."""
    if not plan.own_objective or plan.objective != earlier.objective:
        return []
    if plan.scoring.identity != earlier.scoring.identity:
        is_an_object = not isinstance(getattr(plan.scoring, "sent", None), Code)
        reason = (is_an_object and _change_of_python(earlier)) or "the objective's code changed"
        return [("every run", reason)]
    before = {(instance.set, instance.name): instance.problem_id for instance in earlier.instances}
    changed = [
        i.name for i in plan.instances if before.get((i.set, i.name), i.problem_id) != i.problem_id
    ]
    reason = "the objective's data changed, or the project or its milestones did"
    return [(listing(changed, 5), reason)] if changed else []


def _what_changed(old: Config, new: Config, earlier: Plan) -> str:
    if old.revision != new.revision:
        change = new.method.last_change if new.method else ""
        revised = f"{new.algorithm} went from revision {old.revision} to {new.revision}"
        return f"{revised}: {change}" if change else revised
    for name, revision in new.calls.items():
        if old.calls.get(name, revision) != revision:
            return f"it calls {name}, which went from revision {old.calls[name]} to {revision}"
    is_an_object = isinstance(new.method, PickledFunction)
    return (is_an_object and _change_of_python(earlier)) or "its code or its files changed"


def _change_of_python(earlier: Plan) -> str:
    """A message that blames a new minor version of Python, or "" if the version is not new."""
    before = {v.rpartition(".")[0] for v in earlier.versions.get("python", "").split(", ") if v}
    now = versions()["python"].rpartition(".")[0]
    if not before or now in before:
        return ""
    return (
        "a function that is passed as an object is known by its bytecode, which differs between "
        f"Python {' or '.join(sorted(before))} and {now}; one in a file would keep its runs"
    )


def comparisons(view: View, computed: Ints) -> list[str]:
    """Lines that compare each edited configuration with its previous version.

    Only the runs that both versions have are compared. A configuration gets a line only if at least
    one of those runs is in `computed`.
    """
    previous = {v.config.name: v for v in history.earlier_versions(view.folder, view.plan)}
    if not previous:
        return []
    configs = [view.plan.configs[index] for index in np.unique(view.plan.split(computed)[1])]
    edited = [config for config in configs if config.name in previous]
    lines = [_comparison(view, c, previous[c.name], computed) for c in edited[:_MOST_COMPARED]]
    if len(edited) > _MOST_COMPARED:
        lines.append(
            f"{len(edited) - _MOST_COMPARED:,} more have earlier versions to compare with."
        )
    return [line for line in lines if line]


def _comparison(view: View, config: Config, version: history.Version, computed: Ints) -> str:
    """Compares two versions on their shared runs. Returns "" if no shared run is in `computed`."""
    old_config = version.config.renamed(version.name)
    new, old = view.of_configs([config]), view.of_configs([old_config])
    shared = np.intersect1d(new.done, old.done)
    if not np.isin(new.plan.run_ids[shared], view.plan.run_ids[computed]).any():
        return ""
    new_runs, old_runs = (side.frame(statistics.COLUMNS, shared) for side in (new, old))
    # `scored` warns that incomplete instances are left out. This comparison does include those
    # instances, so the warning is suppressed.
    with collected_warnings():
        runs = statistics.scored(pd.concat([new_runs, old_runs]))
    shortfalls = runs.groupby(["set", "instance", "config"])["shortfall"].mean().unstack()
    ties = statistics.equal(shortfalls[config.shown_name], shortfalls[version.name])
    wins = (~ties & (shortfalls[config.shown_name] < shortfalls[version.name])).sum()
    budget = old_config.budget_in_words
    other_budget = "" if budget == config.budget_in_words else f" (which had {budget})"
    return (
        f"{config.name} against {version.name}{other_budget}, on the "
        f"{plural(len(shared), 'run')} that both have: better on {plural(wins, 'instance')}, "
        f"equal on {ties.sum():,}, worse on {len(ties) - ties.sum() - wins:,}; "
        f"mean value {new_runs['value'].mean():.5g} against {old_runs['value'].mean():.5g}."
    )

"""Describes the progress of a sweep, and the reasons why runs failed."""

import textwrap
from collections import defaultdict

from runner.display.escaping import plural
from runner.display.layout import aligned
from runner.runs.tuning import Tuning, in_words
from runner.store import tuning_logs, tuning_table
from runner.store.views import View

_REASONS_SHOWN = 5


def describe_status(view: View) -> str:
    lines = {
        "experiment": view.plan.name,
        "runs": len(view.plan),
        "done": len(view.done),
        "missing": view.missing,
        "failed": len(view.failed),
        **{f"tuning {each.name}": _tuning_status(view, each) for each in view.plan.tunings},
        "driver": view.folder.driver() or "none",
    }
    counts = "\n".join(aligned([[name, str(value)] for name, value in lines.items()], left=(0, 1)))
    return f"{counts}\n\n{describe_failures(view)}".rstrip()


def _tuning_status(view: View, tuning: Tuning) -> str:
    log, done = tuning_logs.read(view.folder, tuning), len(tuning_table.settled_runs(view, tuning))
    role = "favourite" if log.winner is None else "winner"
    best = "" if log.favourite is None else f"; {role}: {in_words(log.favourite)}"
    return f"{done:,} of {plural(tuning.runs, 'run')}{best}"


def describe_failures(view: View) -> str:
    """The first few reasons why runs failed. Each reason comes with an example run and a count."""
    if not view.failed:
        return ""
    by_reason = defaultdict(list)
    for number, failure in view.failed.items():
        by_reason[failure.reason].append(number)
    lines = []
    for runs in list(by_reason.values())[:_REASONS_SHOWN]:
        reason = str(view.failed[runs[0]])
        others = f" and {len(runs) - 1:,} more" if len(runs) > 1 else ""
        lines += [f"{view.plan.describe(runs[0])}{others}:", textwrap.indent(reason, "    ")]
    if (unshown := len(by_reason) - _REASONS_SHOWN) > 0:
        path = view.folder.path / "failures.json"
        lines.append(f"Not shown: {plural(unshown, 'more reason')}; all are in {path}.")
    count = plural(len(view.failed), "run")
    return "\n".join([*lines, f"{count} failed; the same command tries them again."])

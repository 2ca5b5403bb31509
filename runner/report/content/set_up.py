"""Describes the machines and the code that computed the runs, in sentences fit for a paper."""

from collections import Counter

import pandas as pd

from runner.display.escaping import listing, plural
from runner.runs.plan import Plan


def sentences(plan: Plan, runs: pd.DataFrame) -> list[str]:
    """Sentences on the machines, software versions and git commits that produced the runs.

    A machine is described only if its `host` and `cpu` occur in some row of `runs`.
    """
    used = set(runs[["host", "cpu"]].drop_duplicates().itertuples(index=False, name=None))
    latest = {(m.host, m.cpu): m for m in plan.machines if (m.host, m.cpu) in used}
    kinds = Counter(
        f"{m.cpu}; {plural(m.cores, 'logical core')}; {m.memory_gb:.0f} GB of memory; {m.system}"
        for m in latest.values()
    )
    lines = []
    if kinds:
        machines = listing(
            [f"{plural(count, 'machine')} ({kind})" for kind, count in kinds.items()]
        )
        named = [name for name in ("milesweep", "python") if name in plan.versions]
        software = " and ".join(f"{name.title()} {plan.versions[name]}" for name in named)
        lines.append(f"The runs were computed on {machines}{software and f', with {software}'}.")
        if unknown := int(runs["cpu"].isna().sum()):
            lines.append(f"The machine is not on record for {plural(unknown, 'run')}.")
    commits = [
        commit.name[:12] + (" with uncommitted changes" if commit.has_changes else "")
        for commit in plan.commits
    ]
    if commits:
        lines.append(f"The experiment's folder was at git commit {listing(commits, 5)}.")
    return lines

"""A stress test's tables."""

from collections.abc import Iterator

import pandas as pd

from runner.analysis import robustness, statistics
from runner.display.escaping import plural
from runner.report.content import cautions, tables
from runner.report.content.columns import Column
from runner.report.content.tables import Table
from runner.runs.schema import MEASURES
from runner.store.views import View


def tables_of(view: View, tested: pd.DataFrame) -> Iterator[Table]:
    """Yields a table for each set. An instance counts if all its runs are finished and tested."""
    runs = view.frame(["run_id", "set", "instance", "config", "value", "makespan"])
    runs = runs.merge(tested.drop_duplicates("run_id")[["run_id", *MEASURES]])
    for name, group in statistics.groups(runs, "set"):
        counts = group.groupby("instance")["run_id"].transform("size")
        pairs = len(view.plan.seeds) * group["config"].nunique()
        planned = [instance for instance in view.plan.instances if instance.set == name]
        if len(counted := group[counts == pairs]):
            tried = counted["instance"].nunique()
            remarks = [f"Means over {tried:,} of {plural(len(planned), 'instance')}."]
            if untested := len(view.plan.configs) - group["config"].nunique():
                remarks.append(f"Not tested: {plural(untested, 'configuration')}.")
            if view.plan.objective == "protection":
                remarks += [
                    robustness.does_protection_pay(counted),
                    *cautions.default_milestones(planned),
                ]
            yield tables.table_of(name, _cells(robustness.by_config(counted)), " ".join(remarks))


def _cells(table: pd.DataFrame) -> dict[str, list[tables.Cell]]:
    def column(key: str, style: str, best: str) -> list[tables.Cell]:
        return tables.ranked(Column(key, "", "", style, best), table)

    makespans = {
        "Planned makespan": column("makespan", ".1f", "min"),
        "Expected makespan": column("mean_makespan", ".1f", "min"),
    }
    if table["on_time_share"].isna().all():
        cells = {**makespans, "95% interval": tables.spans(table, ".1f")}
    else:
        cells = {
            "On time": column("on_time_share", ".1%", "max"),
            "95% interval": tables.spans(table, ".1%"),
            "Lateness": column("mean_lateness", ".2f", "min"),
            "Expected makespan": makespans["Expected makespan"],
        }
    return {
        "Configuration": tables.texts(table.index),
        **cells,
        "Start delay": column("mean_start_delay", ".2f", "min"),
    }

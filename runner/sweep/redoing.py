"""`--redo` and `--redo-starved`: recomputing runs whose results are already stored.

Nothing is deleted. The new row is added to the journal, where only a run's latest row counts. A run
is *starved* if its budget was in seconds and it got too little CPU time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from runner.analysis.starvation import is_starved
from runner.arrays import Ints
from runner.display.escaping import plural
from runner.experiment.file import place
from runner.runs.plan import Plan
from runner.store.views import View
from solver.support.tracebacks import headline
from solver.support.validation import check_known


@dataclass(frozen=True)
class Redo:
    """The user's request to compute some stored runs again."""

    names: Sequence[str] = ()  # The configurations that `--redo` names.
    starved: bool = False

    def runs_to_compute(self, view: View) -> Ints:
        """The runs with no row, plus the runs requested by this redo or by an interrupted one.

        If several runs share a `run_id`, only the first of them is returned.
        """
        plan, methods = view.plan, self._methods(view.plan)
        configs = plan.split(view.done)[1]
        is_named = np.array([config.method_id in methods for config in plan.configs])
        wanted = view.rows < 0
        wanted[view.outdated] = True
        wanted[view.done[is_named[configs]]] = True
        if self.starved:
            timed = view.done[np.array([config.is_timed for config in plan.configs])[configs]]
            times = view.frame(["seconds", "cpu_seconds"], timed)
            wanted[timed[is_starved(times).to_numpy()]] = True
        return np.flatnonzero(wanted & plan.first_of_each_id())

    def record(self, view: View) -> None:
        """Stores the request in the folder, so that a later sweep finishes an interrupted redo.

        `--redo-starved` is not stored, because a starved run can be recognised from its row.
        """
        if self.names:
            now = view.stored.time_after_all_rows()
            view.folder.add_redo_times(dict.fromkeys(self._methods(view.plan), now))

    def _methods(self, plan: Plan) -> set[str]:
        with place("--redo"):
            for name in self.names:
                check_known("configuration", name, plan.config_names)
        return {config.method_id for config in plan.configs if config.shown_name in self.names}


NO_REDO = Redo()


def describe_failed_redos(view: View, computed: Ints) -> str:
    """A message about the runs whose redo failed, or "". Such runs keep their old rows."""
    failures, ids = view.folder.failures(), view.plan.run_ids
    with_row = computed[view.rows[computed] >= 0].tolist() if failures else []
    failed = [run for run in with_row if ids[run].decode() in failures]
    if not failed:
        return ""
    reason = headline(failures[ids[failed[0]].decode()].reason)
    return (
        f"{plural(len(failed), 'run')} could not be redone, so the old rows stand. "
        f"The first is {view.plan.describe(failed[0])}: {reason}"
    )

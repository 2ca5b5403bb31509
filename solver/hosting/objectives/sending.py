"""A user's objective in a sweep, where it is hashed and sent just as a user's algorithm is."""

import os
import sys
from contextlib import AbstractContextManager, chdir, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from solver.hosting.functions import generators, pickled_with_fixed_seed, untracked
from solver.hosting.functions.workspace import Workspace, workspace_for
from solver.hosting.objectives.declaring import declaration_of
from solver.hosting.objectives.finding import find_own
from solver.hosting.shipping import importing
from solver.hosting.shipping.source import Code
from solver.hosting.shipping.watching import Opened, Watch
from solver.model.project import Project
from solver.objectives import registry
from solver.objectives.base import Objective
from solver.objectives.own import OwnObjective
from solver.support.callables import is_a_function
from solver.support.file_sets import FileSet
from solver.support.needs import Needs

if TYPE_CHECKING:
    from solver.hosting.shipping.pickling import Pickled
    from solver.views.scoring import ScoreFunction

_REMEDY = "read it inside the objective's `data` function, whose result is tracked"


@dataclass(frozen=True)
class SentObjective(OwnObjective):
    """A user's objective that can be sent to a worker. The worker loads the function from `sent`.

    The `data` function is not sent, so only the driver can make an instance's data.
    """

    sent: "Code | Pickled | None" = field(default=None, compare=False)
    folder: str = ""  # The experiment's folder. The `data` function runs in this folder.

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "make_data": None}

    @property
    def has_its_code(self) -> bool:
        return True

    @property
    def needs(self) -> Needs:
        assert self.sent
        return Needs(packages=self.sent.packages)

    @property
    def sources(self) -> dict[str, str]:
        assert self.sent
        return dict(self.sent.sources)

    def fitted_to(self, project: Project) -> Self:
        # Data that is drawn from the global generators must come out the same in every sweep.
        with chdir(self.folder), generators.seeded(0), redirect_stdout(sys.stderr):
            fitted = self.with_data_for(project)
        with self.hosted():
            fitted.compile_or_explain(project)
            if not fitted.score_function().is_compiled:
                # This trial call serves only to learn which files the function reads. A failure is
                # ignored, because the runs might never score the trial schedule.
                with Watch(opened := Opened()), redirect_stdout(sys.stderr):
                    fitted.try_as_python(project)
                assert self.sent
                untracked.warn_of_inputs(opened, self.sent, FileSet(self.folder), _REMEDY)
        return fitted

    def hosted(self) -> AbstractContextManager[None]:
        return self._workspace().entered()

    def score_function(self) -> "ScoreFunction":
        from solver.views.scoring import ScoreFunction

        loaded = self._workspace().function
        declared = declaration_of(loaded)  # A pickle holds the function without its decorator.
        function = declared.function if declared else loaded
        return ScoreFunction(self.name, function, self.arguments, _key_of_machine_code)

    def _workspace(self) -> Workspace:
        assert self.sent
        return workspace_for(self.sent, FileSet(self.folder))


def portable_objective(given: Any, folder: Path) -> Objective:
    """`find_objective` for a sweep: the objective has an identity, and can be sent to a worker."""
    if not is_a_function(given):
        return registry.named(given)
    with redirect_stdout(sys.stderr):  # Stdout is for results, and users' modules print.
        objective, code = find_own(given, folder)
    assert objective.function
    sent = code or pickled_with_fixed_seed(objective.function)
    copy = SentObjective(
        name=objective.name,
        maximize=objective.maximize,
        code_digest=sent.digest,
        make_data=objective.make_data,
        sent=sent,
        folder=os.path.abspath(folder),
    )
    if code:
        opened = importing.opened_on_import(code)
        untracked.warn_of_inputs(opened, code, FileSet(copy.folder), _REMEDY)
    return copy


def _key_of_machine_code(function: Any) -> str | None:
    """A hash of the code and constants that numba compiles, or None if tracing them fails."""
    from solver.hosting.shipping import machine_code
    from solver.hosting.shipping.tracing import Trace, Untraceable

    try:
        return Trace(function, modules_by_value=True).digest + machine_code.folder().name
    except Untraceable:
        return None

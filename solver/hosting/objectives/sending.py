"""A user's objective in a sweep, where it is hashed and sent just as a user's algorithm is."""

import os
import sys
from contextlib import AbstractContextManager, chdir, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from solver.errors import warn
from solver.hosting.functions import generators, untracked
from solver.hosting.functions.workspace import Workspace, workspace_for
from solver.hosting.objectives.declaring import declaration_of
from solver.hosting.objectives.finding import FoundObjective, find_objective
from solver.hosting.shipping import importing
from solver.hosting.shipping.source import Code
from solver.hosting.shipping.watching import Opened, Watch
from solver.model.project import Project
from solver.objectives.base import Objective
from solver.support.file_sets import FileSet
from solver.support.needs import Needs

if TYPE_CHECKING:
    from solver.hosting.shipping.pickling import Pickled
    from solver.views.scoring import ScoreFunction

_REMEDY = "read it inside the objective's `data` function, whose result is tracked"


@dataclass(frozen=True)
class SentObjective(FoundObjective):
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
                self.warn_of_untracked(opened)
        return fitted

    def hosted(self) -> AbstractContextManager[None]:
        return self._workspace().entered()

    def warn_of_untracked(self, opened: Opened) -> None:
        assert self.sent
        for message in untracked.inputs(opened, self.sent, FileSet(self.folder), _REMEDY):
            warn(message)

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
    with redirect_stdout(sys.stderr):  # Stdout is for results, and users' modules print.
        objective = find_objective(given, folder)
    if not isinstance(objective, FoundObjective):
        return objective
    sent = objective.code or _pickled(objective.function)
    copy = SentObjective(
        name=objective.name,
        maximize=objective.maximize,
        code_digest=sent.digest,
        make_data=objective.make_data,
        sent=sent,
        folder=os.path.abspath(folder),
    )
    if objective.code:
        copy.warn_of_untracked(importing.opened_on_import(objective.code))
    return copy


def _pickled(function: Any) -> "Pickled":
    from solver.hosting.shipping.pickling import pickled

    with generators.seeded(0):  # Tracing the function may import the user's modules.
        return pickled(function)


def _key_of_machine_code(function: Any) -> str | None:
    """A hash of the code and constants that numba compiles, or None if tracing them fails."""
    from solver.hosting.shipping import machine_code
    from solver.hosting.shipping.tracing import Trace, Untraceable

    try:
        return Trace(function, modules_by_value=True).digest + machine_code.folder().name
    except Untraceable:
        return None

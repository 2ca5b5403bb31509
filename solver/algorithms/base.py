"""The base class of all algorithms. The runner knows an algorithm only through this class.

Algorithms import their kernels inside `run`, because numba is slow to import.
"""

import importlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from solver.errors import InputError
from solver.model.budget import Budget
from solver.model.operators import Decoder
from solver.model.schedule import Result
from solver.objectives.base import Objective
from solver.support.file_sets import FileSet
from solver.support.needs import Needs
from solver.support.validation import StrictModel, validated

if TYPE_CHECKING:
    from solver.algorithms.session import Session


Params = dict[str, Any]  # an algorithm's parameters, which can be whatever JSON holds


class Algorithm(StrictModel):
    """An algorithm and its parameters. Each parameter is a field of this pydantic model."""

    name: ClassVar[str]
    # The revision is part of every run's id. Increase the revision whenever a change alters the
    # algorithm's results.
    revision: ClassVar[int] = 1
    # What the current revision changed. Users see this text when their runs must be recomputed.
    last_change: ClassVar[str] = ""
    # The optional fields of `Result` that the algorithm fills in.
    reports: ClassVar[tuple[str, ...]] = ()
    # Whether a run's `schedules` counts every schedule that was tried. This is False for an
    # external solver, because Milesweep can count only the solutions that the solver reports.
    counts_all_schedules: ClassVar[bool] = True
    # The names of the supported objectives. None means all, users' own objectives included.
    objectives: ClassVar[tuple[str, ...] | None] = None

    # Whether the algorithm runs only Milesweep's own code. If so, a run can be trusted not to crash
    # and not to have side effects.
    is_built_in: ClassVar[bool] = True
    # The modules of `solver.kernels.searches` whose compiled functions the algorithm calls.
    kernels: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def configure(cls, params: Mapping[str, Any], budget: Budget, folder: Path) -> Self:
        """Builds the algorithm from a user's parameters. Paths are relative to `folder`.

        Raises `InputError` if the algorithm cannot work with the parameters or the budget.
        """
        return validated(cls, params)

    @classmethod
    def cores_for(cls, params: Mapping[str, Any]) -> int:
        """The number of cores to reserve for a run that has these stored parameters."""
        return 1

    def check_supports(self, objective: Objective) -> None:
        """Refuses an objective that the algorithm cannot optimise."""
        if self.objectives is not None and objective.name not in self.objectives:
            raise InputError(
                f"{self.name} cannot optimise {objective.name}, but only "
                f"{', '.join(self.objectives)}; use another algorithm"
            )

    def with_params(self, params: Params, varied: Collection[str]) -> Self:
        """Returns a copy with other `params`. The copy reuses the loaded code and files.

        `varied` names the parameters whose values will change from one copy to the next.
        """
        return validated(type(self), params)

    @property
    def identity(self) -> str:
        """Identifies the algorithm. A run's id depends on this text, `revision` and `params`."""
        return self.name

    @property
    def params(self) -> Params:
        return self.model_dump()

    @property
    def sources(self) -> dict[str, str]:
        """The user's source code, keyed by file name. The code is stored with the results."""
        return {}

    @property
    def files(self) -> FileSet:
        """The user's files, which a node must have before it can run the algorithm."""
        return FileSet()

    @property
    def calls(self) -> dict[str, int]:
        """The revision of each built-in algorithm that this algorithm might call."""
        return {}

    @property
    def needs(self) -> Needs:
        return Needs()

    @property
    def parallel(self) -> bool:
        """Whether the algorithm's lists are decoded by the parallel scheme."""
        return False

    def portable(self) -> "Algorithm":
        """A copy that has an identity, and that can be sent to another machine."""
        return self

    def load_kernels(self) -> None:
        """Compiles the algorithm's kernels, or loads them from the cache."""
        from solver.kernels.language.jit import Entry

        for module in self.kernels:
            for member in vars(
                importlib.import_module(f"solver.kernels.searches.{module}")
            ).values():
                if isinstance(member, Entry):
                    member.load()

    def load_kernels_for_uncertainty(self) -> None:
        """Compiles or loads the extra kernels that are needed when durations are random."""
        from solver.algorithms import uncertain_session

        uncertain_session.load_kernels()

    def prepare(self) -> None:
        """Imports and compiles the algorithm's code in advance, outside any run's timing."""
        self.load_kernels()

    def run(self, session: "Session") -> Result:
        """Searches within the session's budget, and returns the best schedule."""
        raise NotImplementedError


class ListAlgorithm(Algorithm):
    """An algorithm that works on lists of activities, and lets the user choose the decoder."""

    decoder: Decoder = "serial"

    @property
    def parallel(self) -> bool:
        return self.decoder == "parallel"

"""The base class of all objectives. Other code reads its attributes, and tests for no name.

Objectives import their kernels inside their methods, because numba is slow to import.
"""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.errors import InputError
from solver.model.project import Project
from solver.model.uncertainty import Uncertainty
from solver.support.needs import Needs

if TYPE_CHECKING:
    from solver.kernels.scoring.objective import Goal
    from solver.views.scoring import Scoring

# A schedule's `starts`, `makespan`, `deadlines`, `completions`, `protections` and `on_time`.
Measures = Mapping[str, Any]


class Objective:
    """An objective with its settings, such as the weights of the protection objective F.

    A *value* is what users see. A *score* is the value with the sign that makes higher better.
    """

    name: str
    maximize: bool
    # Whether milestones are part of the problem. If so, a project without any gets default ones.
    uses_milestones: ClassVar[bool] = True
    # Whether every schedule that is on time outranks every late one, whatever their values.
    ranks_on_time_first: ClassVar[bool] = False
    # Whether durations are random, so that a solution is a list and its value is simulated.
    is_uncertain: ClassVar[bool] = False
    # Whether the value is the chance of being on time. Its shortfall is then in points, not in %.
    is_probability: ClassVar[bool] = False
    takes_weights: ClassVar[bool] = False
    # The size of the terms that a value is made of. A value far below it is 0, but for rounding.
    size_of_terms: ClassVar[float] = 1.0
    # Whether only Milesweep's own code computes a value.
    is_built_in: ClassVar[bool] = True
    default_schedules: ClassVar[int] = 20_000
    # The columns of a run, such as `critical_path`, that the summary measures its value against.
    references: ClassVar[tuple[str, ...]] = ()
    # The summary's column for the mean value, if values of different instances can be averaged.
    mean_column: ClassVar[str | None] = None
    # How a value is printed. None means that the value is the makespan, which is shown anyway.
    value_format: ClassVar[str | None] = ".6g"

    @property
    def direction(self) -> str:
        return "maximize" if self.maximize else "minimize"

    @property
    def weights(self) -> tuple[float, ...] | None:
        """The weights of F, if F is the value."""
        return None

    @property
    def uncertainty(self) -> Uncertainty | None:
        """The stress test that gives a run its value, if durations are random."""
        return None

    def with_weights(self, weights: Any) -> Self:
        """A copy with the weights that a user gave. None asks for the default."""
        if weights is not None:
            raise InputError("weights belong to the protection objective; remove them")
        return self

    def under(self, uncertainty: Uncertainty | None) -> Self:
        """A copy with these settings for random durations. Most objectives have none."""
        return self

    def fitted_to(self, project: Project) -> Self:
        """A copy with the settings that depend on the project, such as the default weights.

        The project must already have any milestones that the objective needs.
        """
        return self

    @property
    def identity(self) -> dict[str, Any]:
        """What the objective adds to a problem's text, and so to the id of each of its runs."""
        return {"objective": self.name}

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any]) -> Self:
        """The objective that has this `identity`."""
        return cls()

    @property
    def planned(self) -> "Objective":
        """What to optimise when every activity takes its planned duration."""
        return self

    def goal(self, project: Project) -> "Goal":
        """The tables from which the kernels compute a score.

        If the objective has a `scoring_for`, the kernels use the goal only to find milestones'
        completions.
        """
        from solver.kernels.scoring.objective import milestones_goal

        return milestones_goal(project)

    def scoring_for(self, project: Project) -> "Scoring | None":
        """The link from a search to a user's function. None if the kernels score by `goal`."""
        return None

    def value(self, project: Project, measures: Measures) -> float:
        """A schedule's value, computed without the kernels. Every row is checked against it."""
        raise NotImplementedError

    def fault_in_value(self, value: object, project: Project, measures: Measures) -> str | None:
        """Says so if a value that a search gave is not that of its schedule."""
        expected = self.value(project, measures)
        if isinstance(value, int | float) and abs(value - expected) <= self.rounding_error(
            expected
        ):
            return None
        return f"value is {value}, but the schedule gives {expected}"

    def rounding_error(self, value: float) -> float:
        """By how much rounding may make the kernels' value differ from the checker's `value`."""
        return 0.0

    @property
    def has_its_code(self) -> bool:
        """Whether `value` works. An objective that was read from a folder lacks a user's code."""
        return True

    def completing(self, stored: "Objective") -> "Objective":
        """The objective `stored`, which was read from a problem's text, with this one's code."""
        return stored

    @property
    def needs(self) -> Needs:
        """What a machine must have to compute values."""
        return Needs()

    @property
    def sources(self) -> dict[str, str]:
        """The user's source code by file name, which is stored with the results."""
        return {}

    def prepare(self) -> None:
        """Imports and compiles what a fitted objective needs, so that no run is charged for it."""

    def hosted(self) -> AbstractContextManager[None]:
        """A context in which the objective's code can run, with the user's modules in place."""
        return nullcontext()

    def best_possible_score(self, project: Project) -> float:
        """A score that no schedule can beat."""
        return math.inf

    def score(self, value: Any) -> Any:
        """Turns values into scores, or scores back into values."""
        return 0.0 + value if self.maximize else 0.0 - value  # Neither can give -0.

    def standing(self, value: Any, on_time: Any) -> tuple[Any, Any]:
        """The key by which runs on one instance are ranked, for one run or for arrays of them.

        The key is a pair, and the larger key is the better run. The first part is False for a late
        run under an objective that ranks runs on time first. The second part is the score.
        """
        return on_time | (not self.ranks_on_time_first), self.score(value)

    def shortfall(self, value: ArrayLike, best: ArrayLike) -> NDArray[np.float64]:
        """How far each value falls short of the best, as a percentage of the best, up to 100."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(
                np.minimum(100 * np.abs(np.subtract(best, value)) / np.abs(best), 100)
            )

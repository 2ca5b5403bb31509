"""The base class of all objectives.

Other code decides what to do from an objective's attributes, and never from its name.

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
# Under random durations there is its `order` too.
Measures = Mapping[str, Any]


class Objective:
    """An objective with its settings, such as the weights of the protection objective F.

    A *value* is what users see. A *score* is the value, negated if the objective is minimised, so
    a higher score is always better.
    """

    name: str
    maximize: bool
    # Whether the objective needs milestones. If so, a project that has no milestones is given
    # default milestones.
    uses_milestones: ClassVar[bool] = True
    # Whether every schedule that is on time outranks every late one, whatever their values.
    ranks_on_time_first: ClassVar[bool] = False
    # Whether durations are random, so that a solution is a list and its value is simulated.
    is_uncertain: ClassVar[bool] = False
    # Whether the value is the probability of being on time. If so, `shortfall` returns percentage
    # points, and not a percentage of the best value.
    is_probability: ClassVar[bool] = False
    takes_weights: ClassVar[bool] = False
    # The typical size of the terms that add up to a value. The analysis treats a value that is tiny
    # compared with this size as a rounding error, and counts the value as 0.
    size_of_terms: ClassVar[float] = 1.0
    # Whether only Milesweep's own code computes a value.
    is_built_in: ClassVar[bool] = True
    default_schedules: ClassVar[int] = 20_000
    # The optional columns of `runs.parquet` that are shown under this objective.
    reports: ClassVar[tuple[str, ...]] = ()
    # The summary compares each run's value with these columns of the run, such as `critical_path`.
    references: ClassVar[tuple[str, ...]] = ()
    # The name of the summary's column for the mean value. None means that values of different
    # instances cannot be averaged.
    mean_column: ClassVar[str | None] = None
    # The format for printing a value. None means that the value is not printed, because it equals
    # the makespan, which is always printed.
    value_format: ClassVar[str | None] = ".6g"
    # Printed after a stress test, to name the objective that optimises what the test measures.
    stress_advice: ClassVar[str] = "The chance was not optimised. For that, use --objective chance."

    @property
    def name_in_words(self) -> str:
        """The name that is printed before a value."""
        return self.name

    @property
    def direction(self) -> str:
        return "maximize" if self.maximize else "minimize"

    @property
    def weights(self) -> tuple[float, ...] | None:
        """The weights of the protection objective. None for every other objective."""
        return None

    @property
    def uncertainty(self) -> Uncertainty | None:
        """The settings of the simulation that gives a run its value. None for fixed durations."""
        return None

    def with_weights(self, weights: Any) -> Self:
        """Returns a copy with a user's `weights`, or with the default weights if given None."""
        if weights is not None:
            raise InputError("weights belong to the protection objective; remove them")
        return self

    def under(self, uncertainty: Uncertainty | None) -> Self:
        """A copy with these settings for random durations. Most objectives ignore the settings."""
        return self

    def taking_uncertainty(self, params: dict[str, Any], **overrides: Any) -> Self:
        """A copy under the settings in `params["uncertainty"]`, which it removes from `params`.

        An objective with fixed durations leaves that key to the algorithm, as a parameter.
        """
        return self

    def lacks_milestones(self, project: Project) -> bool:
        """Whether the project must be given default milestones before it can be scored."""
        return self.uses_milestones and not project.milestones

    def fitted_to(self, project: Project) -> Self:
        """Returns a copy with project-dependent settings, such as default weights, filled in.

        The project must already have any milestones that the objective needs.
        """
        return self

    @property
    def identity(self) -> dict[str, Any]:
        """The objective's fields in `ProblemDefinition.text`. Every run's id depends on them."""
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

        Under a user's objective, the user's function computes the score. The kernels need these
        tables only to find the milestones' completion times.
        """
        from solver.kernels.scoring.objective import milestones_goal

        return milestones_goal(project)

    def scoring_for(self, project: Project) -> "Scoring | None":
        """How the kernels call the objective's function. None if they compute the score alone."""
        return None

    def value(self, project: Project, measures: Measures) -> float:
        """Computes a schedule's value without the kernels, so that their result can be checked."""
        raise NotImplementedError

    def fault_in_value(self, value: object, project: Project, measures: Measures) -> str | None:
        """Returns a message if the reported `value` does not match the schedule, or else None."""
        expected = self.value(project, measures)
        if isinstance(value, int | float) and abs(value - expected) <= self.rounding_error(
            expected
        ):
            return None
        return f"value is {value}, but the schedule gives {expected}"

    def fault_on_retest(self, project: Project, row: Mapping[str, Any]) -> str | None:
        """Checks a stored row in ways that are too slow for a sweep. Returns any fault as text."""
        return None

    def rounding_error(self, value: float) -> float:
        """The largest gap that rounding can cause between a reported and a recomputed value."""
        return 0.0

    @property
    def has_its_code(self) -> bool:
        """Whether the method `value` can be called.

        A user's objective that was read back from a results folder lacks the user's function.
        """
        return True

    def completing(self, stored: "Objective") -> "Objective":
        """Returns `stored` with the user's function from `self` attached, if there is a function.

        `stored` was read from a problem's text, which holds the objective's data but not its code.
        """
        return stored

    @property
    def needs(self) -> Needs:
        """What a machine must have to compute values."""
        return Needs()

    @property
    def sources(self) -> dict[str, str]:
        """The user's source code, keyed by file name. The code is stored with the results."""
        return {}

    def prepare(self) -> None:
        """Imports and compiles the objective's code in advance, outside any run's timing."""

    def hosted(self) -> AbstractContextManager[None]:
        """A context in which the objective's code can run, with the user's modules in place."""
        return nullcontext()

    def best_possible_score(self, project: Project) -> float:
        """A score that no schedule can beat."""
        return math.inf

    def score(self, value: Any) -> Any:
        """Turns values into scores, or scores back into values."""
        # Starting from 0.0 avoids a result of -0.0.
        return 0.0 + value if self.maximize else 0.0 - value

    def standing(self, value: Any, on_time: Any) -> tuple[Any, Any]:
        """Returns the key for ranking the runs on one instance. The arguments can be arrays.

        The key is a pair, and the better run has the larger key. The first part is True, unless the
        run is late and `ranks_on_time_first` is set. The second part is the score.
        """
        return on_time | (not self.ranks_on_time_first), self.score(value)

    def shortfall(self, value: ArrayLike, best: ArrayLike) -> NDArray[np.float64]:
        """The gap between each value and `best`, as a percentage of `best`, capped at 100."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(
                np.minimum(100 * np.abs(np.subtract(best, value)) / np.abs(best), 100)
            )

"""A user's own objective: a function that takes a schedule and optional per-project data."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from solver.errors import InputError, ObjectiveFailed
from solver.model.project import Project
from solver.model.schedule import measures_of
from solver.objectives.base import Measures, Objective
from solver.objectives.data import Data
from solver.support.callables import name_of, place_of
from solver.support.tracebacks import user_traceback

if TYPE_CHECKING:
    from solver.views.scoring import ScoreFunction, Scoring

Direction = Literal["minimize", "maximize"]
# `identity` stores this word in place of the name of a user's objective. Renaming the objective
# therefore changes no run's id.
OWN = "own"


@dataclass(frozen=True)
class OwnObjective(Objective):
    """A user's objective. One read from a results folder has no `function` or `make_data`."""

    is_built_in = False
    # The name of a user's objective does not tell what was optimised, or in which direction.
    reports = ("direction", "problem_id")
    mean_column = "mean_value"
    size_of_terms = 0.0  # No typical size is assumed, because a user's values might all be tiny.

    name: str = field(compare=False)  # A renamed objective is still the same objective.
    maximize: bool
    code_digest: str = ""
    data: Data | None = None
    function: Callable[..., Any] | None = None
    make_data: Callable[[Project], Any] | None = field(default=None, compare=False)

    def fitted_to(self, project: Project) -> Self:
        if not self.has_its_code:
            return self
        fitted = self.with_data_for(project)
        fitted.compile_or_explain(project)
        return fitted

    def with_data_for(self, project: Project) -> Self:
        if not self.make_data:
            return self
        maker = f"the data of {self.name}, from {name_of(self.make_data)}{place_of(self.make_data)}"
        try:
            made = self.make_data(project)
        except (Exception, SystemExit) as error:
            raise InputError(f"{maker}, could not be made:\n{user_traceback(error)}") from None
        try:
            return replace(self, data=Data.of(made))
        except InputError as error:
            raise InputError(f"{maker}, cannot be stored: {error}") from None

    def compile_or_explain(self, project: Project) -> None:
        """Compiles the function for its data, and raises an `InputError` if numba cannot."""
        try:
            self.prepare()
        except InputError:
            raise
        except Exception as error:
            place = place_of(self.score_function().function)
            refusal = f"numba cannot compile the objective {self.name}{place}"
            # If the function also fails uncompiled, that error is far clearer than numba's.
            if failure := self.try_as_python(project):
                raise InputError(f"{refusal}. Uncompiled, {failure}") from None
            raise InputError(
                f"{refusal}; mend it, or remove @numba.njit to run it as Python.\n{error}"
            ) from None

    def try_as_python(self, project: Project) -> ObjectiveFailed | None:
        """Calls the uncompiled function on a trial schedule, and returns the failure, if any.

        The trial schedule runs the activities one after another.
        """
        starts, time = np.zeros(len(project.durations), np.int64), 0
        for activity in project.topological_order:
            starts[activity], time = time, time + project.durations[activity]
        try:
            self.value(project, measures_of(project, starts + project.durations, project.durations))
        except ObjectiveFailed as failure:
            return failure
        return None

    @property
    def identity(self) -> dict[str, Any]:
        return {
            "objective": OWN,
            "direction": self.direction,
            "code": self.code_digest,
            "data": self.data and self.data.stored,
        }

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any]) -> Self:
        data = identity["data"] and Data.from_stored(identity["data"])
        return cls(OWN, identity["direction"] == "maximize", identity["code"], data)

    @property
    def has_its_code(self) -> bool:
        return self.function is not None

    def completing(self, stored: Objective) -> Objective:
        assert isinstance(stored, OwnObjective) and stored.code_digest == self.code_digest
        return replace(self, data=stored.data)

    def score_function(self) -> "ScoreFunction":
        from solver.views.scoring import ScoreFunction

        assert self.function
        return ScoreFunction(self.name, self.function, self.arguments)

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The arguments that follow the schedule in a call of the user's function."""
        return (self.data.value,) if self.data else ()

    def prepare(self) -> None:
        from solver.kernels.searches.schedules import score_last

        score_last.load()
        self.score_function().compile()

    def scoring_for(self, project: Project) -> "Scoring":
        from solver.views.scoring import Scoring

        return Scoring(self.score_function(), project, self.maximize)

    def value(self, project: Project, measures: Measures) -> float:
        return self.score_function().value(project, measures["starts"], measures["completions"])

    def fault_in_value(self, value: object, project: Project, measures: Measures) -> str | None:
        if not self.has_its_code:
            is_number = isinstance(value, float) and math.isfinite(value)
            return None if is_number else f"value is {value}, which is no finite number"
        fault = super().fault_in_value(value, project, measures)
        return fault and (
            f"{fault} when {self.name} is called again, as Python. An objective must depend on its "
            "arguments alone. Compiled, it keeps the globals that it was compiled with, checks no "
            "index, and computes with 64-bit integers"
        )

    def rounding_error(self, value: float) -> float:
        """The margin is wide, because NumPy and compiled code add terms in different orders."""
        return 1e-9 * max(abs(value), 1.0)

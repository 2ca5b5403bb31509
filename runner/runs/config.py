"""A configuration as a plan records it: an algorithm with its parameters and its budget."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, InstanceOf

from runner.runs import identity
from runner.runs.levels import Levels, name_with
from runner.runs.tuning import Pending
from runner.tuning.space import Candidate
from solver.algorithms.base import Algorithm, Params
from solver.hosting.named import ALGORITHMS
from solver.support.validation import Record


def budget_in_words(budget: Mapping[str, float]) -> str:
    ((unit, amount),) = budget.items()
    return f"{amount:,.15g} {unit.removesuffix('s') if amount == 1 else unit}"


class Config(Record):
    """A named combination of an algorithm, its parameters and a budget."""

    # The name must be unique in a plan. Under `split_by`, the budget is appended to keep it unique.
    name: str
    unsplit_name: str | None = None  # under `split_by`, the name without the budget
    method_id: str
    algorithm: str
    params: Params
    budget: dict[str, int | float]
    revision: int = 1
    # The revision of each built-in algorithm that a user's algorithm can call.
    calls: dict[str, int] = Field(default={})
    sources: dict[str, str] = Field(default={})  # the text of the user's source files, by path
    method: InstanceOf[Algorithm] | None = Field(default=None, exclude=True)  # never stored
    tuned_by: str | None = None  # the id of the tuning whose winner supplies the tuned values
    # A tuned configuration can have an untuned twin, which runs the same algorithm with default
    # values. This is the twin's `shown_name`.
    untuned_name: str | None = None
    # A tuned configuration is *pending* until the tuning has chosen the best values. A pending
    # configuration has no `method`, and has a placeholder `method_id` that never appears in the
    # results.
    awaits_winner: bool = False
    pending: InstanceOf[Pending] | None = Field(default=None, exclude=True)  # never stored

    def completed_by(self, candidate: Candidate) -> Self:
        """Returns a runnable copy, in which the tuned parameters have the candidate's values.

        Raises `InputError` if the algorithm refuses the values.
        """
        assert self.pending, "a stored plan cannot be run"
        method = self.pending.family.method_for(candidate)
        method_id = identity.method_id(method.identity, method.revision, method.params, self.budget)
        fields = {"method_id": method_id, "params": method.params, "calls": method.calls}
        return self.model_copy(
            update=fields | {"method": method, "pending": None, "awaits_winner": False}
        )

    @property
    def shown_name(self) -> str:
        """The name that the results show for this configuration, in the column `config`."""
        return self.unsplit_name or self.name

    @property
    def levels(self) -> Levels:
        """The budget as a (unit, amount) pair of strings. Empty unless `split_by` is in use."""
        budget = tuple((unit, f"{amount:.15g}") for unit, amount in self.budget.items())
        return () if self.unsplit_name is None else budget

    def split_as(self, name: str) -> Self:
        """A copy for use under `split_by`, where each budget gets separate sets of results.

        The copy's `shown_name` is `name`. The copy's unique name also includes the budget.
        """
        split = self.model_copy(update={"unsplit_name": name})
        return split.model_copy(update={"name": name_with(name, split.levels)})

    def unsplit(self) -> Self:
        """A copy that undoes `split_as`. The budget is no longer added to any name."""
        return self.model_copy(update={"name": self.shown_name, "unsplit_name": None})

    def renamed(self, name: str) -> Self:
        """A copy with another name. A configuration that is split by budget stays split."""
        return self.split_as(name) if self.levels else self.model_copy(update={"name": name})

    @property
    def cores(self) -> int:
        """How many cores each run of this configuration reserves."""
        return ALGORITHMS.get(self.algorithm, Algorithm).cores_for(self.params)

    @property
    def is_timed(self) -> bool:
        """Whether the budget is in seconds."""
        return "seconds" in self.budget

    @property
    def budget_in_words(self) -> str:
        return budget_in_words(self.budget)

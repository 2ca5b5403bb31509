"""Builds configurations that have a `tune` table, or inherit tuned values through `based_on`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from runner.display.escaping import listing
from runner.experiment.families import family_of
from runner.experiment.file import Table, TuningKeys, place
from runner.runs.config import Config
from runner.runs.tuning import Pending, Request
from runner.tuning.space import Space
from solver.errors import InputError
from solver.model.budget import Budget
from solver.support.validation import validated


@dataclass(frozen=True)
class TunedValues:
    """The parameters whose values a configuration will get from a tuning, once it finishes."""

    request: Request
    names: tuple[str, ...]

    def without(self, stated: Table) -> "TunedValues | None":
        """A copy without the parameters that are in `stated`, or None if no parameter is left."""
        names = tuple(name for name in self.names if name not in stated)
        return TunedValues(self.request, names) if names else None


@dataclass
class TunedConfigs:
    """Builds *pending* configurations, which cannot run until a tuning has chosen their values."""

    keys: TuningKeys | None
    configure: Callable[[Any, Table, Budget], Config]  # takes the algorithm, parameters and budget
    _requests: dict[str, Request] = field(default_factory=dict)

    def space_of(self, table: Table, inherited: TunedValues | None) -> Space:
        """Reads a configuration's own `tune` table."""
        space = Space.of(table["tune"])
        if self.keys is None:
            raise InputError(
                "tune needs a table [tuning], with `runs` and [[tuning.instances]]; add one"
            )
        if inherited and (rest := inherited.without(table | table["tune"])):
            raise InputError(
                f"it has a tune table, and would also take {listing(rest.names)} from another "
                "tuning; tune those here too, or give them values"
            )
        return space

    def own_values(
        self, algorithm: Any, stated: Table, space: Space, budgets: Sequence[Budget]
    ) -> TunedValues:
        """Requests a tuning for a configuration. All the `budgets` share that single tuning."""
        budget = self._budget(budgets)
        key = repr((algorithm, stated, space, budget))
        if key not in self._requests:
            family, example = family_of(
                algorithm,
                stated,
                space,
                space.names,
                lambda p: self.configure(algorithm, p, budget),
            )
            defaults = {name: family.params[name] for name in family.open if name in family.params}
            self._requests[key] = Request(
                family, space, example.algorithm, stated | defaults, example.budget
            )
        return TunedValues(self._requests[key], tuple(space.names))

    def pending(
        self, algorithm: Any, stated: Table, budget: Budget, values: TunedValues, is_own: bool
    ) -> Config:
        """Builds a configuration that cannot run until a tuning has chosen `values`.

        `is_own` is false if the configuration inherits the tuned values through `based_on`.
        """
        request = values.request
        family, example = family_of(
            algorithm,
            stated,
            request.space,
            values.names,
            lambda params: self.configure(algorithm, params, budget),
        )
        return example.model_copy(
            update={
                "params": {k: v for k, v in family.params.items() if k not in family.open},
                "method": None,
                "pending": Pending(family, request, is_own),
                "awaits_winner": True,
            }
        )

    def _budget(self, budgets: Sequence[Budget]) -> Budget:
        assert self.keys
        if self.keys.budget is not None:
            with place("tuning.budget"):
                return validated(Budget, self.keys.budget)
        if len({unit for budget in budgets for unit in budget.as_dict()}) > 1:
            raise InputError(
                "its budgets have different units, so none is the largest; give [tuning] a budget"
            )
        return max(budgets, key=lambda budget: budget.amount)

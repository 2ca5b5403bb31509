"""Budgets, objectives and each algorithm's parameters, as small validated objects."""

import difflib
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from solver.errors import InputError
from solver.operators import Crossover, Decoder, Move, Mutation, Objective, Selection

Count = Annotated[int, Field(ge=1, le=10**15)]
Rate = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


S = TypeVar("S", bound=Settings)


def validated(model: type[S], values: Mapping[str, Any]) -> S:
    """Turns pydantic's complaint into one message that names the key and the remedy."""
    try:
        return model.model_validate({key: _plain(value) for key, value in values.items()})
    except ValidationError as error:
        problems = error.errors()
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
        raise InputError(_explain(model, problem)) from None


def _plain(value: Any) -> Any:
    """Values that come out of a DataFrame are NumPy's."""
    return value.tolist() if hasattr(value, "tolist") else value


def _explain(model: type[Settings], problem: Any) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        return unknown("key", key, list(model.model_fields))
    if problem["type"] == "missing":
        return f"the key {key!r} is missing; add it"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    remedy = problem["msg"].removeprefix("Input ")
    return f"{key} = {problem['input']!r}: {remedy[0].lower()}{remedy[1:]}"


def unknown(kind: str, name: Any, known: Sequence[str]) -> str:
    close = difflib.get_close_matches(str(name).lower(), known, n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    return f"unknown {kind} {name!r}; {hint}Choose from: {', '.join(known)}"


class Budget(Settings):
    steps: Count | None = None
    schedules: Count | None = None
    seconds: Positive | None = None

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("a budget needs exactly one of steps, schedules and seconds")
        return self


class _Seeded(Settings):
    seed: Seed


def checked_seed(seed: Any) -> int:
    return validated(_Seeded, {"seed": seed}).seed


def checked_weights(objective: str, weights: Any, milestones: int) -> tuple[float, ...] | None:
    """One weight for each milestone, or None for makespan."""
    if objective not in get_args(Objective):
        raise InputError(unknown("objective", objective, get_args(Objective)))
    if objective == "makespan":
        if weights is not None:
            raise InputError("weights belong to the protection objective; remove them")
        return None
    if weights is None:
        return tuple(float(weight) for weight in range(milestones, 0, -1))
    try:
        numbers = tuple(weight + 0.0 for weight in _plain(weights))
    except (TypeError, OverflowError):
        raise InputError(f"weights must be a list of numbers, not {weights!r}") from None
    if len(numbers) != milestones:
        raise InputError(
            f"there are {len(numbers)} weights for {milestones} milestones; give one for each"
        )
    ordered = list(numbers) == sorted(numbers, reverse=True)
    if not ordered or not all(math.isfinite(weight) and 0 <= weight <= 1e100 for weight in numbers):
        raise InputError(
            f"weights {list(numbers)} must be finite, non-negative and non-increasing; "
            "put the largest first"
        )
    return numbers


class Parameters(Settings):
    # Part of every run's identity. Raise it whenever a change alters the algorithm's results.
    revision: ClassVar[int] = 1


class ListParameters(Parameters):
    decoder: Decoder = "serial"


class RandomParameters(ListParameters):
    revision: ClassVar[int] = 1


class GaParameters(ListParameters):
    revision: ClassVar[int] = 1
    population: Annotated[int, Field(ge=2, le=10_000)] = 20
    elites: Annotated[int, Field(ge=0)] = 2
    selection: Selection = "rank"
    tournament_size: Annotated[int, Field(ge=1, le=10_000)] = 3
    crossover: Crossover = "1px"
    crossover_rate: Rate = 0.6
    mutation: Mutation = "insert"
    mutation_rate: Rate = 0.2

    @model_validator(mode="after")
    def _room_for_children(self) -> Self:
        if self.elites >= self.population:
            raise ValueError(
                f"elites = {self.elites} leaves no room for children in a population of "
                f"{self.population}; keep fewer"
            )
        return self


class SaParameters(ListParameters):
    revision: ClassVar[int] = 1
    move: Move = "insert"
    start_temperature: Positive | None = None
    end_temperature: Positive | None = None

    @model_validator(mode="after")
    def _cools(self) -> Self:
        if (self.end_temperature or 0) > (self.start_temperature or math.inf):
            raise ValueError("end_temperature is above start_temperature; lower it")
        return self


class HybridParameters(Parameters):
    revision: ClassVar[int] = 1


class CpSatParameters(Parameters):
    revision: ClassVar[int] = 1
    threads: Annotated[int, Field(ge=1, le=1024)] = 1


ALGORITHMS: dict[str, type[Parameters]] = {
    "ga": GaParameters,
    "sa": SaParameters,
    "random": RandomParameters,
    "hybrid": HybridParameters,
    "cp-sat": CpSatParameters,
}

"""Finds and reads the experiment file, and checks its top-level keys."""

import os
import pprint
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from runner.experiment.bundled import bundled
from runner.store.atomic import write_bytes
from runner.tuning.rounds import FEWEST_RUNS
from solver.errors import InputError
from solver.formats.text import read_text
from solver.support.validation import Positive, Seed, StrictModel, plain, unknown, validated

Table = dict[str, Any]
Given = str | os.PathLike[str] | Mapping[str, Any]


class TuningKeys(StrictModel):
    """The keys of `[tuning]`."""

    runs: Annotated[int, Field(ge=FEWEST_RUNS)] = 1000
    seed: Seed = 0
    budget: Table | None = None
    instances: Annotated[list[Table], Field(min_length=1)]


class ExperimentFile(StrictModel):
    """The top-level keys. Each nested table is checked later, by the code that expands it."""

    seeds: list[Seed] = Field(default=[1], min_length=1)
    objective: Any = "protection"
    budget: Table | None = None
    split_by: Literal["budget"] | None = None
    baseline: str | None = None
    weights: list[float] | None = None
    run_timeout: Positive | None = None
    memory_limit_mb: Annotated[float, Field(ge=1, le=10**9)] | None = None
    milestones: Table = Field(default={})
    uncertainty: Table = Field(default={})
    tuning: TuningKeys | None = None
    instances: Annotated[list[Table], Field(min_length=1)]
    configs: Annotated[list[Table], Field(min_length=1)]

    @field_validator("tuning", mode="before")
    @classmethod
    def _own_keys(cls, table: object) -> TuningKeys | None:
        """Validates `[tuning]` separately, so that an error can suggest keys of that table."""
        if table is not None and not isinstance(table, dict):
            raise ValueError(f"tuning = {table!r}: write a table, under the heading [tuning]")
        try:
            return None if table is None else validated(TuningKeys, table)
        except InputError as error:
            raise ValueError(f"[tuning]: {error}") from None

    @model_validator(mode="after")
    def _distinct_seeds(self) -> Self:
        seed, count = Counter(self.seeds).most_common(1)[0]
        if count > 1:
            raise ValueError(f"seeds lists {seed} more than once; keep one")
        return self


@contextmanager
def place(where: object) -> Iterator[None]:
    """Prefixes `where` to the message of any `InputError` that the `with` block raises."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


@dataclass(frozen=True)
class Experiment:
    """An experiment's text and parsed keys, together with its name and location."""

    name: str
    place: str  # how error messages refer to the experiment
    folder: Path  # Paths in the experiment are relative to this folder.
    text: str
    keys: ExperimentFile


def read(experiment: Given) -> Experiment:
    """Reads an experiment, given as a dictionary, a path, or the name of a bundled experiment."""
    if isinstance(experiment, Mapping):
        table = _as_toml_would(experiment)
        with place("the experiment"):
            keys = validated(ExperimentFile, table)
        text = re.sub(" at 0x[0-9a-f]+", "", pprint.pformat(table, width=100, sort_dicts=False))
        return Experiment("experiment", "the experiment", Path(), text, keys)
    path = _find(experiment)
    text = read_text(path, has_names=True)
    with place(path):
        try:
            keys = validated(ExperimentFile, tomllib.loads(text))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}; mend it there") from None
    return Experiment(path.stem, str(path), path.parent, text, keys)


def _find(experiment: str | os.PathLike[str]) -> Path:
    if not isinstance(experiment, str | os.PathLike):
        raise InputError(f"an experiment is a dictionary, a path or a name, not {experiment!r}")
    if os.path.isfile(experiment):
        return Path(experiment)
    if str(experiment) in bundled():
        return bundled()[str(experiment)]
    problem = unknown("experiment", str(experiment), list(bundled()))
    raise InputError(f"{problem}, or give the path of a TOML file")


def _as_toml_would(value: Any) -> Any:
    """Turns tuples, ranges, NumPy values and paths into the types that TOML would give."""
    value = plain(value)
    if isinstance(value, Mapping):
        return {str(key): _as_toml_would(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_toml_would(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def copy_bundled(name: str) -> Path:
    """Copies a bundled experiment into the current folder. Refuses to overwrite a file."""
    source = bundled().get(name.removesuffix(".toml"))
    if source is None:
        raise InputError(unknown("experiment", name, list(bundled())))
    target = Path(source.name)
    if os.path.lexists(target):
        raise InputError(f"{target} already exists, and is left as it is; move or remove it first")
    write_bytes(target, source.read_bytes())
    return target

"""Finds and reads the experiment file, and checks its outer keys."""

import os
import tomllib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from runner.store.atomic import write_bytes
from solver.errors import InputError
from solver.formats.text import read_text
from solver.model.operators import Objective
from solver.validation import Positive, Seed, Settings, unknown, validated

Table = dict[str, Any]


class ExperimentFile(Settings):
    seeds: list[Seed] = Field(default=[1], min_length=1)
    objective: Objective = "protection"
    budget: Table | None = None
    weights: list[float] | None = None
    run_timeout: Positive | None = None
    milestones: Table = Field(default={})
    instances: Annotated[list[Table], Field(min_length=1)]
    configs: Annotated[list[Table], Field(min_length=1)]

    @model_validator(mode="after")
    def _distinct_seeds(self) -> Self:
        seed, count = Counter(self.seeds).most_common(1)[0]
        if count > 1:
            raise ValueError(f"seeds lists {seed} more than once; keep one")
        return self


@contextmanager
def place(where: object) -> Iterator[None]:
    """Puts `where` before the message of any bad input found inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def bundled() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    # The wheel holds them inside the package, a checkout beside it.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find(experiment: str | os.PathLike[str]) -> Path:
    path = Path(experiment)
    if os.path.isfile(path):
        return path
    if str(experiment) in bundled():
        return bundled()[str(experiment)]
    problem = unknown("experiment", str(experiment), list(bundled()))
    raise InputError(f"{problem}, or give the path of a TOML file")


def read(path: Path) -> tuple[ExperimentFile, str]:
    text = read_text(path, has_names=True)
    with place(path):
        try:
            return validated(ExperimentFile, tomllib.loads(text)), text
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}; mend it there") from None


def copy_bundled(name: str) -> Path:
    """Into the current folder, never over a file that is there."""
    source = bundled().get(name.removesuffix(".toml"))
    if source is None:
        raise InputError(unknown("experiment", name, list(bundled())))
    target = Path(source.name)
    if os.path.lexists(target):
        raise InputError(f"{target} already exists, and is left as it is; move or remove it first")
    write_bytes(target, source.read_bytes())
    return target

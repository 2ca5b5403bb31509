"""The built-in objectives, by the names that users give."""

from collections.abc import Mapping
from typing import Any

from solver.errors import InputError
from solver.objectives.base import Objective
from solver.objectives.chance import Chance
from solver.objectives.expected_makespan import ExpectedMakespan
from solver.objectives.makespan import Makespan
from solver.objectives.own import OWN, OwnObjective
from solver.objectives.protection import Protection
from solver.support.validation import unknown

_ALL: list[type[Objective]] = [Protection, Makespan, Chance, ExpectedMakespan]
OBJECTIVES = {objective.name: objective for objective in _ALL}


def named(name: object) -> Objective:
    """The built-in objective of this name, with its default settings."""
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise InputError(unknown("objective", name, [*OBJECTIVES, "FILE.py:FUNCTION"]))
    return OBJECTIVES[name]()


def from_identity(identity: Mapping[str, Any]) -> Objective:
    """The objective of a stored problem.

    The identities of protection, makespan, chance and expected-makespan hold no name. A name cannot
    be added, because that would change released run ids. These four objectives are therefore
    recognised by their `weights` and `uncertainty` settings.
    """
    if "objective" in identity:
        kind = OwnObjective if identity["objective"] == OWN else OBJECTIVES[identity["objective"]]
    elif "uncertainty" in identity:
        kind = Chance if identity["weights"] else ExpectedMakespan
    else:
        kind = Protection if identity["weights"] else Makespan
    return kind.from_identity(identity)

"""`command`: an outside program, which reads files that we write and prints schedules."""

import json
import shlex
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from solver.algorithms.base import Algorithm, Needs
from solver.algorithms.command.belongings import Belongings, gather
from solver.errors import InputError
from solver.formats import writers
from solver.model.budget import Budget
from solver.model.schedule import Result
from solver.validation import filled, keys_in

if TYPE_CHECKING:
    from solver.algorithms.session import Session

_FILES = {
    "instance": ("instance.rcp", writers.as_patterson),
    "instance_sm": ("instance.sm", writers.as_psplib),
    "milestones": ("instance.milestones.csv", writers.as_milestones),
}
_BUDGETS = ("seconds", "schedules", "steps")
_PROVIDED = (*_FILES, *_BUDGETS, "seed")


class Command(Algorithm):
    name = "command"
    revision = 1
    is_built_in = False
    kernels = ("single_steps",)

    command: str
    arguments: dict[str, Any]
    belongings: Belongings

    @classmethod
    def configure(cls, params: Mapping[str, Any], budget: Budget, folder: Path) -> Self:
        arguments = dict(params)
        command = arguments.pop("command", None)
        if not isinstance(command, str) or not command.strip():
            raise InputError(
                'give the program and its arguments, as in command = "./tabu {instance}"'
            )
        for key in arguments:
            if key in _PROVIDED:
                raise InputError(
                    f"{{{key}}} is filled in for each run; give the parameter another name"
                )
            if key not in keys_in(command):
                raise InputError(
                    f"the parameter {key!r} is not in the command; add {{{key}}} to it"
                )
        provided = {**dict.fromkeys(_FILES, ""), "seed": 0, **_limits(budget)}
        for key in keys_in(command) & set(_BUDGETS) - set(provided):
            raise InputError(
                f"{{{key}}} needs a budget in {key}, such as budget = {{ {key} = 10 }}"
            )
        belongings = gather(_words(command, arguments, provided), folder)
        return cls(command=command, arguments=arguments, belongings=belongings)

    @property
    def identity(self) -> str:
        return f"{self.name} {self.belongings.digest}"

    @property
    def params(self) -> dict[str, Any]:
        return {"command": self.command, **self.arguments}

    @property
    def needs(self) -> Needs:
        return Needs(programs=self.belongings.installed)

    def run(self, session: "Session") -> Result:
        from solver.algorithms.command.process import follow

        project = session.project if session.weights else session.project.with_milestones(())
        with tempfile.TemporaryDirectory(prefix="milesweep-", ignore_cleanup_errors=True) as root:
            provided = {"seed": session.given_seed, **_limits(session.budget)}
            for key in keys_in(self.command) & set(_FILES):
                name, write = _FILES[key]
                Path(root, name).write_text(write(project))
                provided[key] = str(Path(root, name))
            folder = self.belongings.unpack(Path(root))
            words = self.belongings.adapted(_words(self.command, self.arguments, provided))
            follow(words, folder, session)
        return session.result()


def _limits(budget: Budget) -> dict[str, Any]:
    """A whole number of seconds has no decimals, so that a program can read it as an integer."""
    if budget.seconds:
        return {"seconds": int(budget.seconds) if budget.seconds % 1 == 0 else budget.seconds}
    return dict.fromkeys(("schedules", "steps"), budget.schedules or budget.steps)


def _words(command: str, arguments: Mapping[str, Any], provided: Mapping[str, Any]) -> list[str]:
    """Split first and filled in afterwards, so that a value is one word whatever it holds."""
    values = {
        key: json.dumps(value) if isinstance(value, bool | list | dict) else value
        for key, value in {**arguments, **provided}.items()
    }
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(
            f"the command cannot be split into words ({error}); mend its quotes"
        ) from None
    if operators := {"|", ">", ">>", "<", "&&", ";", "2>&1"}.intersection(
        shlex.split(command, posix=False)
    ):
        raise InputError(
            f"the command has {min(operators)!r}, but no shell runs it; put it in a script"
        )
    return [filled(word, values, "the command") for word in words]

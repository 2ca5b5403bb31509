"""The `command` algorithm: an outside program that reads instance files and prints schedules."""

import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from solver.algorithms.base import Params
from solver.errors import InputError
from solver.formats import writers
from solver.hosting.programs import words
from solver.hosting.programs.launch import Launch
from solver.hosting.programs.named_files import NamedFiles, find_files
from solver.hosting.shipping import store
from solver.hosting.supervision import HostedAlgorithm
from solver.model.budget import Budget
from solver.model.schedule import Result
from solver.support.file_sets import FileSet
from solver.support.needs import Needs
from solver.support.validation import keys_in

if TYPE_CHECKING:
    from solver.algorithms.session import Session

_INPUTS = {
    "instance": ("instance.rcp", writers.as_patterson),
    "instance_rcp": ("instance.rcp", writers.as_patterson),
    "instance_sm": ("instance.sm", writers.as_psplib),
    "milestones": ("instance.milestones.csv", writers.as_milestones),
}
_BUDGETS = ("seconds", "schedules", "steps")
_WITH_DUMMIES = {"instance_rcp", "instance_sm"}
# The placeholder `instance_rcp` was added after the first release. It is not reserved, so that a
# user's existing parameter of that name keeps working.
_RESERVED = {*_INPUTS, *_BUDGETS, "seed"} - {"instance_rcp"}


class Command(HostedAlgorithm):
    """A command with placeholders, the user's values for the placeholders, and the needed files."""

    name = "command"
    counts_all_schedules = False
    revision = 3
    last_change = "a schedule now counts after a progress line, and with colour codes"
    kernels = ("single_steps",)

    command: str
    arguments: Params
    named: NamedFiles

    @classmethod
    def configure(cls, params: Mapping[str, Any], budget: Budget, folder: Path) -> Self:
        arguments = dict(params)
        command = arguments.pop("command", None)
        if not isinstance(command, str) or not command.strip():
            raise InputError(
                'give the program and its arguments, as in command = "./tabu {instance}"'
            )
        listed = [] if has_files_parameter(command) else arguments.pop("files", [])
        for key in arguments:
            if key in _RESERVED:
                raise InputError(
                    f"{{{key}}} is filled in for each run; give the parameter another name"
                )
            if key not in keys_in(command):
                raise InputError(
                    f"the parameter {key!r} is not in the command; add {{{key}}} to it"
                )
        provided = {**dict.fromkeys(_INPUTS, ""), "seed": 0, **_limits(budget)}
        for key in keys_in(command) & set(_BUDGETS) - set(provided):
            raise InputError(
                f"{{{key}}} needs a budget in {key}, such as budget = {{ {key} = 10 }}"
            )
        named = find_files(words.split(command, provided | arguments), listed, folder)
        return cls.model_construct(command=command, arguments=arguments, named=named)

    def with_params(self, params: Params, varied: Collection[str]) -> Self:
        arguments = {key: value for key, value in params.items() if key != "command"}
        provided = dict.fromkeys(_RESERVED, 0) | dict.fromkeys(_INPUTS, "")
        words.split(self.command, provided | arguments)  # refuses a value that cannot be formatted
        return self.model_copy(update={"arguments": arguments})

    @property
    def identity(self) -> str:
        return f"{self.name} {self.files.digest}"

    @property
    def params(self) -> Params:
        return {"command": self.command, **self.arguments}

    @property
    def files(self) -> FileSet:
        return self.named.files

    @property
    def needs(self) -> Needs:
        return Needs(programs=self.named.installed)

    def portable(self) -> Self:
        self.named.warn_of_untracked()
        return self

    def run(self, session: "Session") -> Result:
        from solver.hosting.programs.following import follow

        session.count_steps_as_schedules()
        keys, root = keys_in(self.command) - set(self.arguments), store.new_folder()
        project = session.problem.scored_project
        own_activities = slice(0, len(project.durations))
        # If one input file has dummy activities, every input file gets the dummies, so that all the
        # files number the activities alike.
        if keys & _WITH_DUMMIES:
            project, own_activities = writers.with_dummies(project)
        try:
            provided = {"seed": session.given_seed, **_limits(session.budget)}
            for key in keys & set(_INPUTS):
                name, write = _INPUTS[key]
                (root / name).write_text(write(project))
                provided[key] = str(root / name)
            launch = Launch(
                words=self.named.adapted(words.split(self.command, self.arguments | provided)),
                root=root,
                folder=store.unpack(self.files, root),
                files=self.files,
                knows_its_time="seconds" in keys,
                activities=len(project.durations),
                own_activities=own_activities,
            )
            result = follow(launch, session, self.supervision)
            store.check_untouched(self.files, launch.folder)
            return result
        finally:
            shutil.rmtree(root, ignore_errors=True)


def has_files_parameter(command: str) -> bool:
    """Whether the command has `{files}`, in which case `files` is not a list of files to send."""
    return "files" in keys_in(command)


def _limits(budget: Budget) -> dict[str, Any]:
    """The values of the placeholders that stand for the budget.

    Whole seconds have no decimals, so that a program can parse them as an integer.
    """
    if budget.seconds:
        return {"seconds": int(budget.seconds) if budget.seconds % 1 == 0 else budget.seconds}
    return dict.fromkeys(("schedules", "steps"), budget.schedules or budget.steps)

"""Warns of *untracked* inputs, which can change a function's result but not its `run_id`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from solver.errors import warn
from solver.hosting.shipping import store
from solver.hosting.shipping.source import Code
from solver.hosting.shipping.watching import Opened
from solver.support.file_sets import FileSet

if TYPE_CHECKING:
    from solver.hosting.shipping.pickling import Pickled

_MOST_NAMED = 5
_LIST_IT = "list it in the configuration's `files`"
UNSEEDED_GENERATOR = (
    "a function of yours makes a random generator without a seed, so its rows cannot be repeated; "
    "draw from `rng`, or take the seed from it: `int(rng.integers(2**63))`"
)
BUSY_PROCESS = (
    "a function of yours left a process working after its run, which would slow later runs, so it "
    "was ended; the budget ends a search by an exception, so end your processes in a `finally`"
)


def inputs(
    opened: Opened, code: "Code | Pickled", files: FileSet, remedy: str = _LIST_IT
) -> list[str]:
    """Returns a warning for each untracked user file that the function has used."""
    used = {name: how for name, how in opened.inputs().items() if not store.holds(name)}
    if not used:
        return []
    own = [m.filename for m in code.modules.values()] if isinstance(code, Code) else code.sources
    tracked = files.origins | set(map(os.path.realpath, own))
    messages = [
        f"a function of yours {how} {_shown(name, files.folder)}, which is not tracked, so an edit "
        f"to it would compute nothing again; {remedy}"
        for name, how in used.items()
        if name not in tracked
    ]
    if len(messages) > _MOST_NAMED:
        messages[_MOST_NAMED:] = [
            "it reads further files that are not tracked; `files` takes folders and patterns too"
        ]
    return messages


def warn_of_inputs(
    opened: Opened, code: "Code | Pickled", files: FileSet, remedy: str = _LIST_IT
) -> None:
    for message in inputs(opened, code, files, remedy):
        warn(message)


def shared_file(name: str, code: "Code | Pickled", files: FileSet) -> str:
    """The warning for a file that a run wrote in the current folder, which all runs share."""
    example = "one file beside the experiment"
    if isinstance(code, Code):
        own_file = _shown(code.modules[code.entry].filename, files.folder)
        example = example if os.path.isabs(own_file) else f'its own: files = ["{own_file}"]'
    return (
        f"a function of yours writes {name} in the folder that all runs share, so they can "
        "overwrite or read each other's; to give each run a folder of its own, list `files` in "
        f"the configuration, if only {example}. Write what you want to keep to a full path"
    )


def shared_generator(name: str) -> str:
    return (
        f"a function of yours draws from {name}, a generator that outlives the run, so a row "
        "depends on the runs before it; draw from `rng`, or seed a new one from it in each run"
    )


def _shown(name: str, folder: str) -> str:
    """Formats a path as the user would write it under `files`."""
    name, folder = os.path.realpath(name), os.path.realpath(folder)
    return os.path.relpath(name, folder) if Path(name).is_relative_to(folder) else name

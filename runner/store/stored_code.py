"""Recreates the user's source files from the text stored in a plan, so that they can be loaded.

This module does not run the code. The plan might lack something that the code needs, such as a data
file. The caller must therefore check that the loaded function's identity (a hash) equals the
identity stored in the plan.
"""

import os
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from solver.errors import InputError


class StoredFunction(NamedTuple):
    """Where a function is after `unpack`. `reference` must be looked up relative to `folder`."""

    reference: str
    folder: Path


def unpack(reference: str, sources: Mapping[str, str], into: Path) -> StoredFunction:
    """Writes a function's sources into an empty folder, and says how to find the function there.

    `reference` is "file.py:function" or "package.module:function", as the user wrote it. `sources`
    maps each file's path to its text, with the function's own file first. The paths are relative to
    the files' common folder.
    """
    location, _, function = reference.rpartition(":")
    if all(map(os.path.isabs, sources)):  # Early releases stored absolute paths.
        common = os.path.commonpath([os.path.dirname(name) for name in sources])
        sources = {os.path.relpath(name, common): text for name, text in sources.items()}
    paths = [PurePosixPath(name) for name in sources]
    # A stored path can begin with "..". So `root` is nested deep enough inside `into` that no such
    # path leads out of `into`.
    root = into.joinpath(*["up"] * max(path.parts.count("..") for path in paths))
    is_module = not location.lower().endswith(".py") and len(sources) > 1
    package = location.partition(".")[0]
    if is_module and "__init__.py" in sources:  # The common folder is the package itself.
        _write(sources, root / package, into)
        return StoredFunction(reference, root)
    _write(sources, root, into)
    if is_module:
        return StoredFunction(reference, root)
    # The function might import modules from the experiment's folder, so that folder must be found.
    # The stored path of the function's file normally ends with the path that the user wrote.
    # Removing that ending leaves the experiment's folder.
    written, stored = PurePosixPath(location).parts, paths[0].parts
    experiment_folder = stored[: -len(written)] if stored[-len(written) :] == written else ()
    return StoredFunction(f"{root / paths[0]}:{function}", root.joinpath(*experiment_folder))


def _write(sources: Mapping[str, str], root: Path, limit: Path) -> None:
    for name, text in sources.items():
        path = Path(os.path.normpath(root / name))
        if not path.is_relative_to(limit):
            raise InputError(f"the stored source {name} has a path that cannot be unpacked")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode())
        except (OSError, ValueError) as error:
            raise InputError(f"the stored source {name} cannot be unpacked: {error}") from None
    root.mkdir(parents=True, exist_ok=True)

"""Writes the user's source code that a plan holds back into files, so that it can be loaded.

Nothing here runs the code. The plan may lack something that the code needs, such as a data file. So
the caller must check that the loaded function's identity (its hash) is the stored one.
"""

import os
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from solver.errors import InputError


class StoredFunction(NamedTuple):
    """Where an unpacked function is: its reference, and the folder that this is relative to."""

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
    # A path may begin with "..", so `root` is nested deep enough to keep all files inside `into`.
    root = into.joinpath(*["up"] * max(path.parts.count("..") for path in paths))
    is_module = not location.lower().endswith(".py") and len(sources) > 1
    package = location.partition(".")[0]
    if is_module and "__init__.py" in sources:  # The common folder is the package itself.
        _write(sources, root / package, into)
        return StoredFunction(reference, root)
    _write(sources, root, into)
    if is_module:
        return StoredFunction(reference, root)
    # The function may import modules from the experiment's folder. That folder is found by taking
    # the path that the user wrote off the end of the stored path.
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

"""Turns the source that a plan has on record back into files, from which a function can be loaded.

Nothing here runs the code. The record can lack something, such as a data file, so whoever loads the
function must check that it has the identity on record.
"""

import os
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from solver.errors import InputError


class StoredFunction(NamedTuple):
    """A function as an experiment would name it, and the folder where that name's path starts."""

    reference: str
    folder: Path


def unpack(reference: str, sources: Mapping[str, str], into: Path) -> StoredFunction:
    """Writes a function's sources into an empty folder, and says how to find the function there.

    `reference` is "file.py:function" or "package.module:function", as the user wrote it. `sources`
    has each file's text by its path from their common folder, with the function's own file first.
    """
    location, _, function = reference.rpartition(":")
    if all(map(os.path.isabs, sources)):  # early releases stored full paths
        common = os.path.commonpath([os.path.dirname(name) for name in sources])
        sources = {os.path.relpath(name, common): text for name, text in sources.items()}
    paths = [PurePosixPath(name) for name in sources]
    # A path may lead upwards, so the common folder lies deep enough for all to stay inside.
    root = into.joinpath(*["up"] * max(path.parts.count("..") for path in paths))
    is_module = not location.lower().endswith(".py") and len(sources) > 1
    package = location.partition(".")[0]
    if is_module and "__init__.py" in sources:  # the common folder is the package itself
        _write(sources, root / package, into)
        return StoredFunction(reference, root)
    _write(sources, root, into)
    if is_module:
        return StoredFunction(reference, root)
    # Imports are also looked for in the experiment's folder, where the user's path started.
    given, entry = PurePosixPath(location).parts, paths[0].parts
    above = entry[: -len(given)] if given and entry[-len(given) :] == given else ()
    return StoredFunction(f"{root / paths[0]}:{function}", root.joinpath(*above))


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

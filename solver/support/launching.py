"""Builds the command that starts another Python process with this same copy of Milesweep."""

import sys
from pathlib import Path

# Fixes the hash seed. Otherwise each Python process iterates over a set of strings in a different
# order.
FIXED_HASHES = {"PYTHONHASHSEED": "0"}


def python_running(module: str, *arguments: str) -> list[str]:
    """A command that calls a module's `main` in a new Python process.

    The current folder is not added to the import path, so its files cannot shadow our modules.
    """
    path = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    code = f"import sys; sys.path[:] = {path!r}; from {module} import main; main(*sys.argv[1:])"
    return [sys.executable, "-P", "-c", code, *arguments]

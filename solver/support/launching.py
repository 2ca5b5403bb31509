"""Builds the command that starts another Python process with this same copy of Milesweep."""

import sys
from pathlib import Path

# Without this variable, each Python process has its own order for a set of strings.
FIXED_HASHES = {"PYTHONHASHSEED": "0"}


def python_running(module: str, *arguments: str) -> list[str]:
    """A command that calls a module's `main`. Files in the current folder cannot shadow ours."""
    path = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    code = f"import sys; sys.path[:] = {path!r}; from {module} import main; main(*sys.argv[1:])"
    return [sys.executable, "-P", "-c", code, *arguments]

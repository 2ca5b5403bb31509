"""Finds which git commit is checked out in an experiment's folder."""

import subprocess
from pathlib import Path

from runner.runs.plan import Commit

_LONGEST_WAIT_SECONDS = 20


def commit_of(folder: Path) -> Commit | None:
    """Returns the checked-out commit, and whether the folder has uncommitted changes.

    Returns None if the folder is not in a git repository.
    """
    try:
        root, name = _git(folder, "rev-parse", "--show-toplevel", "HEAD").splitlines()
        listed = _git(folder, "status", "--porcelain", "-z", "--untracked-files=all", "--", ".")
    except (OSError, ValueError, subprocess.SubprocessError):
        return None
    paths = (Path(entry[3:]) for entry in listed.split("\0") if entry)
    return Commit(name=name, has_changes=any(not _is_output(Path(root), path) for path in paths))


def _git(folder: Path, *arguments: str) -> str:
    # The first option stops git from taking a lock. The second stops git from starting any file
    # monitor program named in the repository's settings.
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", *arguments]
    return subprocess.check_output(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        text=True,
        errors="surrogateescape",
        timeout=_LONGEST_WAIT_SECONDS,
    )


def _is_output(root: Path, path: Path) -> bool:
    """Whether a file is a result or a cache. Such files do not count as changes."""
    in_results = ((root / parent / "milesweep.json").exists() for parent in path.parents)
    return "__pycache__" in path.parts or any(in_results)

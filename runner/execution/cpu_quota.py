"""The CPU quota of a container, or of any other control group that holds this process."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# The files that hold the CPU quota and its period, in that order, for each version of Linux control
# groups.
_VERSION_2_FILES = ("cpu.max",)
_VERSION_1_FILES = ("cpu.cfs_quota_us", "cpu.cfs_period_us")


def in_cores(root: Path = Path("/")) -> int | None:
    """The strictest quota in whole cores, rounded down, or None if there is no quota."""
    quotas = []
    for folder, names in _groups(root):
        # If a group has no quota, the files are missing or hold "max" or -1.
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            quotas += [quota // period] if quota > 0 else []
    return min(quotas, default=None)


def _groups(root: Path) -> Iterator[tuple[Path, tuple[str, ...]]]:
    """Yields (folder, names of the quota files) for this process's group and each ancestor."""
    mounts = root / "sys/fs/cgroup"
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        # In a container, the process's group is often mounted at the top level, not at `path`. The
        # loop over the parents reaches that level too.
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            if not controllers:
                yield mounts / level, _VERSION_2_FILES
            elif "cpu" in controllers.split(","):
                yield mounts / controllers / level, _VERSION_1_FILES
                yield mounts / "cpu" / level, _VERSION_1_FILES

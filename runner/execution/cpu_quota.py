"""The CPU quota of a container, or of any other control group that holds this process."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# In each version of control groups, these files hold the quota and then its period.
_VERSION_2_FILES = ("cpu.max",)
_VERSION_1_FILES = ("cpu.cfs_quota_us", "cpu.cfs_period_us")


def in_cores(root: Path = Path("/")) -> int | None:
    """The strictest quota in whole cores, rounded down, or None if there is no quota."""
    quotas = []
    for folder, names in _groups(root):
        # A group without a quota has no such files, or has "max" or -1 in them.
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            quotas += [quota // period] if quota > 0 else []
    return min(quotas, default=None)


def _groups(root: Path) -> Iterator[tuple[Path, tuple[str, ...]]]:
    """The folder of this process's group and of each group above it, with its quota's files."""
    mounts = root / "sys/fs/cgroup"
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        # A container often sees its own group at the top of the mount, whatever the path says.
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            if not controllers:
                yield mounts / level, _VERSION_2_FILES
            elif "cpu" in controllers.split(","):
                yield mounts / controllers / level, _VERSION_1_FILES
                yield mounts / "cpu" / level, _VERSION_1_FILES

"""Refuses to start Ray if the installed version might ignore the settings that keep Ray local.

Two of the settings are undocumented, so a later Ray might silently drop them. Such a Ray would
listen on the network, or contact the cloud providers' metadata addresses.
"""

from importlib.metadata import version
from itertools import chain
from pathlib import Path

from runner.execution.environment import BOOTSTRAP_FILE, NETWORK_SWITCH

# Each setting, with the file in Ray's package that reads it.
_READ_IN = {
    BOOTSTRAP_FILE: "dashboard/modules/usage_stats/usage_stats_head.py",
    NETWORK_SWITCH: "_private/ray_constants.py",
}
_TESTED_VERSION = "2.61"


def check(package: Path) -> None:
    """Raises unless Ray's source still mentions each setting.

    If a file of `_READ_IN` has moved, it is looked up by name in the whole package.
    """
    for setting, place in _READ_IN.items():
        files = chain([package / place], package.rglob(Path(place).name))
        if not any(file.is_file() and setting.encode() in file.read_bytes() for file in files):
            raise RuntimeError(
                f"Ray {version('ray')} no longer reads {setting}, so it might reach outside this "
                f"machine; install 'ray=={_TESTED_VERSION}.*', or a newer Milesweep"
            )

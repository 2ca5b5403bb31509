"""Refuses to start a Ray that may ignore the settings which keep it from reaching outside.

Ray does not document two of those settings, so a later version may drop them without an error. It
would then listen on the network, or ask the cloud providers' metadata addresses where it is.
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
    """Raises unless Ray's source still names each setting. A file that has moved is found too."""
    for setting, place in _READ_IN.items():
        files = chain([package / place], package.rglob(Path(place).name))
        if not any(file.is_file() and setting.encode() in file.read_bytes() for file in files):
            raise RuntimeError(
                f"Ray {version('ray')} no longer reads {setting}, so it might reach outside this "
                f"machine; install 'ray=={_TESTED_VERSION}.*', or a newer Milesweep"
            )

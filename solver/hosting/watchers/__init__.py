"""Small processes that watch users' runs from outside, where a busy run cannot stall a watcher.

`supervisor.py` and `memory_watcher.py` are scripts. They import only their neighbours here and the
standard library, so that they start at once. Without /proc, the supervisor also needs psutil.
"""

import importlib.util
import os
import sys
from pathlib import Path

HAS_PROC = os.path.exists("/proc/self/smaps")  # as Linux has it


def command_for(script: str, *arguments: str) -> list[str]:
    """The command that runs a script of this folder, ignoring `PYTHON*` environment variables."""
    return [sys.executable, "-E", "-s", "-S", str(Path(__file__).with_name(script)), *arguments]


def psutil_folder() -> str:
    """Where the supervisor can import psutil from, or "" if it can use /proc instead."""
    spec = None if HAS_PROC else importlib.util.find_spec("psutil")
    return str(Path(spec.origin).parents[1]) if spec and spec.origin else ""

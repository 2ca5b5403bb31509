"""Small processes that watch users' runs from outside, where a busy interpreter cannot stall them.

`supervisor.py` and `memory_watcher.py` are scripts. They import only `processes.py` and the
standard library, so that they start at once.
"""

import sys
from pathlib import Path


def command_for(script: str, *arguments: str) -> list[str]:
    """The command that runs one of those scripts, whatever the environment holds."""
    return [sys.executable, "-E", "-s", "-S", str(Path(__file__).with_name(script)), *arguments]

"""Makes sure that a worker exits, whatever a user's code has left behind in it.

Ray ends a worker by sending SIGTERM to the worker's whole process group. If a function has kept a
`multiprocessing` pool, a process of the pool can die while it holds the pool's lock. Python would
then wait for that lock at exit for ever, as it would for a thread that never ends.
"""

import os
import signal
import threading
import time
from contextlib import suppress

from solver.hosting.watchers import processes


def limit_the_exit(seconds: float = 5.0) -> None:
    """Kills this process and its descendants if the process takes longer than this to exit."""

    def wait_and_kill() -> None:
        threading.main_thread().join()
        time.sleep(seconds)
        for pid in [*processes.descendants(os.getpid()), os.getpid()]:
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL)

    threading.Thread(target=wait_and_kill, name="exit", daemon=True).start()

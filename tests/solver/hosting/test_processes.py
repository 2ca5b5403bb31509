"""Whose memory is whose, when one process starts another."""

import os
import subprocess
import sys
from pathlib import Path

from solver.hosting.watchers import processes
from tests.support.clusters import needs_proc
from tests.support.sweeps import wait_until

pytestmark = needs_proc
MB = 2**20
# The first child is a fork that rewrites its copy of `held`. The second child cannot reach `exec`
# before the gate is opened.
PARENT = """
import os
held = bytearray(b"x") * 20 * 2**20
if not os.fork():
    held[::1024] = bytes(20 * 2**10)
    print(os.getpid(), flush=True)
    os._exit(len(os.read(0, 1)))
os.posix_spawnp("true", ["true"], os.environ, file_actions=[(os.POSIX_SPAWN_OPEN, 0, "gate", 0, 0)])
"""


def test_a_child_that_still_runs_in_its_parents_memory_has_none_and_a_fork_has_its_own():
    os.mkfifo("gate")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-S", "-c", PARENT], **pipes) as parent:
        fork = int(parent.stdout.readline())
        (starting,) = wait_until(lambda: set(processes.children(parent.pid)) - {fork})
        try:
            assert processes.private_bytes(starting) == 0
            assert processes.resident_and_peak_bytes(starting) == (0, 0)
            for pid in (parent.pid, fork):
                assert processes.private_bytes(pid) >= 20 * MB
                assert min(processes.resident_and_peak_bytes(pid)) >= 20 * MB
        finally:
            Path("gate").write_bytes(b"")

"""Real Ray for tests, with the settings that keep the product's own cluster quiet."""

import contextlib
import ipaddress
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import platformdirs
import pytest

from runner.execution import environment

needs_proc = pytest.mark.skipif(not Path("/proc/self/environ").exists(), reason="needs /proc")


class LoopbackCluster:
    def __init__(self):
        self._scratch = environment.scratch_folder()
        self.environment = {
            **environment.private_cluster_environment(self._scratch),
            "XDG_CACHE_HOME": str(platformdirs.user_cache_path()),
            # A dead node is noticed in seconds.
            "RAY_health_check_initial_delay_ms": "1000",
            "RAY_health_check_period_ms": "500",
        }
        self._host = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("cluster_host.py")],
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def add_node(self, cpus, **environment):
        """The first is the head."""
        return self._order(cpus=cpus, environment=environment)

    def kill_node(self, node):
        self._order(remove=node)

    def close(self):
        self._host.communicate(timeout=60)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _order(self, **order):
        print(json.dumps(order), file=self._host.stdin, flush=True)
        answer = next(line for line in self._host.stdout if line.startswith("answer "))
        self.address, node = json.loads(answer.removeprefix("answer "))
        return node


def hooked(code):
    """Returns a PYTHONPATH on which every Python runs `code` first. `command` is its arguments."""
    Path("site").mkdir()
    start = "import os, sys, time\ncommand = ' '.join(sys.orig_argv)\n"
    Path("site/sitecustomize.py").write_text(start + code)
    return os.pathsep.join(filter(None, [str(Path("site").absolute()), os.getenv("PYTHONPATH")]))


def descendants(pid):
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        if fields := _stat(stat.parent.name):
            parents[int(stat.parent.name)] = int(fields[1])
    found = {pid}
    while more := {child for child, parent in parents.items() if parent in found} - found:
        found |= more
    return found - {pid}


def is_alive(pid):
    return (_stat(pid) or ["Z"])[0] != "Z"


def _stat(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return None


def socket_addresses(pids):
    """Both ends of the processes' TCP and UDP sockets, less the remote end of listeners."""
    inodes = set()
    for link in (link for pid in pids for link in Path(f"/proc/{pid}/fd").glob("*")):
        with contextlib.suppress(OSError):
            inodes.add(link.readlink().name.removeprefix("socket:[").removesuffix("]"))
    found = set()
    for table in Path("/proc/net").glob("[tu][cd]p*"):
        for fields in map(str.split, table.read_text().splitlines()[1:]):
            if fields[9] in inodes:
                found |= {_address(end) for end in fields[1:3] if not end.endswith(":0000")}
    return found


def _address(end):
    raw = bytes.fromhex(end.partition(":")[0])
    address = ipaddress.ip_address(b"".join(raw[i : i + 4][::-1] for i in range(0, len(raw), 4)))
    return getattr(address, "ipv4_mapped", None) or address

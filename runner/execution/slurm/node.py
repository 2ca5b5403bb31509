"""Runs Ray on one node of a SLURM job. Stops and cleans up on a signal, or when stdin closes."""

import os
import select
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from runner.execution import environment
from runner.execution.slurm import job as slurm
from solver.hosting.shipping import store
from solver.support.launching import python_running

_CONNECT_SECONDS = 15


def main(head: str, name: str, cores: str) -> None:
    stop: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda number, _: stop.append(number))
    store.remove_at_exit()
    scratch, started = environment.scratch_folder(), set[psutil.Process]()
    try:
        node = _start(head, name, cores, scratch)
        while not stop and node.poll() is None and not select.select([sys.stdin], [], [], 1)[0]:
            # Ray's processes are listed while Ray is running. Once a parent process has died, its
            # children no longer show up as descendants and could not be killed.
            started = _descendants() | set(filter(psutil.Process.is_running, started))
    finally:
        started |= _descendants()
        for process in started:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(started, timeout=0.5)
        shutil.rmtree(scratch, ignore_errors=True)


def _own_address(head: str) -> str:
    """The address from which this node reaches the head.

    The process exits if the head cannot be reached, since Ray would keep trying for minutes.
    """
    host, _, port = head.rpartition(":")
    try:
        with socket.create_connection((host, int(port)), _CONNECT_SECONDS) as connection:
            return str(connection.getsockname()[0])
    except OSError as error:
        sys.exit(f"it cannot reach the head at {head}: {error}")


def _start(head: str, name: str, cores: str, scratch: Path) -> "subprocess.Popen[bytes]":
    options = {
        "address": head,
        "node-ip-address": _own_address(head),
        "num-cpus": cores,
        "num-gpus": 0,
        "labels": f"{environment.NODE_LABEL}={name}",
        "object-store-memory": environment.OBJECT_STORE_BYTES,
        "temp-dir": scratch,
        # Port 0 means any free port, since another job may have a node here too.
        "min-worker-port": 0,
        "max-worker-port": 0,
        "dashboard-agent-listen-port": 0,
    }
    flags = [f"--{option}={value}" for option, value in options.items()]
    token = {
        "RAY_AUTH_TOKEN": os.environ["RAY_AUTH_TOKEN"],
        "PYTHONUSERBASE": os.environ["PYTHONUSERBASE"],
    }
    return subprocess.Popen(
        python_running("runner.execution.on_ray.agents", "start", "--block", *flags),
        env=slurm.cluster_environment(scratch) | token,
        stdin=subprocess.DEVNULL,
    )


def _descendants() -> set[psutil.Process]:
    return set(psutil.Process().children(recursive=True))

"""Runs work on Ray: the caller's own, an existing cluster, or a private one."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from collections.abc import Generator
from contextlib import suppress
from dataclasses import replace
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from urllib.parse import urlsplit

from runner.errors import SweepError
from runner.execution import environment
from runner.execution.work import News, Work
from solver.errors import InputError

_LOCAL_START_SECONDS = 120
_SHUTDOWN_SECONDS = 4
_CONNECT_SECONDS = 5
# The relay must import the driver's own packages, whatever the current folder holds.
_BOOT = "import sys; sys.path[:] = sys.argv[2:]; from runner.execution.relay import main; main()"


def execute(work: Work, address: str | None) -> Generator[News, None, None]:
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        from runner.execution import pool

        return pool.execute(work)
    address = address or os.environ.get("RAY_ADDRESS")
    if not address or address == "local":
        return _through_relay(
            replace(work, workers=work.workers or environment.usable_cores()), None
        )
    if address != "auto":
        _knock(address)
    return _through_relay(work, address)


def _knock(address: str) -> None:
    """Ray itself keeps trying a closed port for minutes."""
    try:
        url = urlsplit(address if "://" in address else f"//{address}")
        if not url.hostname or not url.port:
            raise ValueError("write it as HOST:PORT")
        socket.create_connection((url.hostname, url.port), _CONNECT_SECONDS).close()
    except (OSError, ValueError) as error:
        raise _unreachable(address, str(error)) from None


def _unreachable(address: str, cause: str) -> InputError:
    return InputError(
        f"cannot reach a Ray cluster at {address} ({cause}); check the address, and that "
        "`ray start --head` is running there"
    )


def _through_relay(work: Work, address: str | None) -> Generator[News, None, None]:
    scratch = environment.scratch_folder()
    ours, theirs = Pipe()
    if address:
        variables, home = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", **os.environ}, None
    else:
        variables, home = (
            environment.private_cluster_environment(scratch),
            os.path.expanduser("~"),
        )
    path = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    with (scratch / "relay.log").open("w+", errors="replace") as log, theirs:
        relay = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, str(theirs.fileno()), *path],
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[theirs.fileno()],
            start_new_session=True,  # Ctrl-C is the driver's to handle
        )
        try:
            theirs.close()
            ours.send((work, address, home, scratch))
            yield from _listen(ours, address)
        except (EOFError, ConnectionError):
            log.seek(0)
            last_words = " ".join(log.read().strip().splitlines()[-1:])[:300]
            raise _lost(f"Ray ended: {last_words}" if last_words else "Ray ended") from None
        finally:
            ours.close()
            _end(relay)
            shutil.rmtree(scratch, ignore_errors=True)


def _listen(relay: Connection, address: str | None) -> Generator[News, None, None]:
    limit, connected = environment.patience() if address else _LOCAL_START_SECONDS, False
    silent = 0  # counted in polls, not by the clock, so that a suspended driver can go on
    while True:
        if relay.poll(1):
            message = relay.recv()
            if message is None:
                return
            if isinstance(message, Exception):
                raise message
            limit, connected, silent = environment.patience(), True, 0
            yield message
        elif (silent := silent + 1) > limit:
            cause = f"no answer for {limit:g} s"
            raise _unreachable(address, cause) if address and not connected else _lost(cause)


def _lost(cause: str) -> SweepError:
    return SweepError(
        f"lost the Ray cluster's head ({cause}). Finished runs are saved; "
        "run the same command again to resume."
    )


def _end(relay: "subprocess.Popen[bytes]") -> None:
    """The relay shuts Ray down when the pipe closes. Its group holds only what it started."""
    with suppress(subprocess.TimeoutExpired):
        relay.wait(_SHUTDOWN_SECONDS)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(relay.pid, signal.SIGKILL)
    relay.wait()

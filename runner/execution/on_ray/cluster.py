"""Computes on a Ray cluster: the caller's, one at an address, a SLURM job's, or a private one."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from urllib.parse import urlsplit

from runner.errors import RayDidNotStart, SweepError
from runner.execution import environment
from runner.execution.slurm import addresses
from runner.execution.slurm import job as slurm
from runner.execution.work import Update, Work
from solver.errors import InputError, warn
from solver.support import helper
from solver.support.launching import python_running

# Ray starts three things in sequence: its control server, its dashboard process and its node. Each
# can take up to `NODE_START_SECONDS`.
_OWN_START_SECONDS = 3 * environment.NODE_START_SECONDS
_CONNECT_SECONDS = 5


@dataclass(frozen=True)
class Destination:
    """The Ray cluster that will compute the work.

    If `address` is set, the work goes to that existing cluster. If `nodes` is set, Milesweep starts
    a cluster on those nodes of a SLURM job. Otherwise it starts a private Ray on this machine.
    """

    address: str | None = None
    nodes: dict[str, slurm.Share] = field(default_factory=dict)
    # The user's real HOME. A Ray that Milesweep starts runs with a temporary HOME, so each actor
    # restores HOME from this value.
    home: str | None = None
    head: str | None = None  # The address at which the SLURM job's nodes reach this machine.

    @property
    def seconds_to_stop(self) -> int:
        return 10 if self.nodes else 4

    def lost(self, cause: str, has_started: bool) -> SweepError:
        """The error for a Ray that has ended, or does not answer."""
        if not has_started and not self.address:
            where = f" at {self.head}" if self.head else ""
            return RayDidNotStart(f"Ray did not start{where} ({cause})")
        host = self.address or socket.gethostname() + (f", {self.head}" if self.head else "")
        return SweepError(
            f"lost the Ray cluster's head at {host} ({cause}). Finished runs are saved; "
            "run the same command again to resume."
        )


def is_private() -> bool:
    """Whether, without `--address`, Milesweep would start a private Ray on this machine only."""
    return not _is_the_callers() and not os.environ.get("RAY_ADDRESS") and not slurm.allocation()


def execute(work: Work, address: str | None) -> Generator[Update, None, None]:
    """Chooses which Ray to use, computes the work there, and yields updates on the progress."""
    if _is_the_callers():
        from runner.execution.on_ray import pool

        return pool.execute(work)
    if existing := _address(address):
        if existing != "auto":
            _check_reachable(existing)
        return _through_relay(work, Destination(existing))
    # The address "local" keeps the work on this machine, even inside a SLURM job.
    nodes = {} if (address or os.environ.get("RAY_ADDRESS")) == "local" else slurm.allocation()
    if not nodes:
        work.workers = work.workers or environment.usable_cores()
    head = addresses.of_head(nodes) if nodes else None
    return _on_our_own(work, Destination(None, nodes, os.path.expanduser("~"), head))


def _on_our_own(work: Work, to: Destination) -> Generator[Update, None, None]:
    """Starts a Ray and computes the work on it. If Ray fails to start, this retries once."""
    try:
        yield from _through_relay(work, to)
        return
    except RayDidNotStart as error:
        warn(f"{error}; trying once more")
    try:
        yield from _through_relay(work, to)
    except RayDidNotStart as error:
        raise RayDidNotStart(f"{error}; --workers 0 runs without it") from None


def _is_the_callers() -> bool:
    """Whether the program that called us has initialised Ray itself."""
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


def _address(given: str | None) -> str | None:
    """The address of an existing cluster, from the option or the environment, or None."""
    address = given or os.environ.get("RAY_ADDRESS")
    return None if not address or address == "local" else address


def _check_reachable(address: str) -> None:
    """Checks that something listens at the address. Ray would keep trying for minutes."""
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


def _through_relay(work: Work, to: Destination) -> Generator[Update, None, None]:
    """Starts the relay process (see `relay.py`) and yields its updates. Always ends the relay."""
    helper.dismiss()  # This frees a CPU core and some memory for the workers.
    scratch = environment.scratch_folder()
    drivers_end, relays_end = Pipe()
    if to.address:
        variables = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", **os.environ}
    else:
        variables = (
            slurm.cluster_environment if to.nodes else environment.private_cluster_environment
        )(scratch)
    with (scratch / "relay.log").open("w+", errors="replace") as log, relays_end:
        relay = subprocess.Popen(
            python_running("runner.execution.on_ray.relay", str(relays_end.fileno())),
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            pass_fds=[relays_end.fileno()],
            # Keeps Ctrl-C from reaching the relay. The driver handles Ctrl-C.
            start_new_session=True,
        )
        has_started = False
        try:
            relays_end.close()
            drivers_end.send((work, to, scratch))
            for update in _listen(drivers_end, to):
                has_started, sent, most_runs = True, len(work), work.most_runs
                yield update
                if (len(work), work.most_runs) != (sent, most_runs):
                    drivers_end.send(work.since(sent))
        except (EOFError, ConnectionError):
            # At a SLURM job's time limit, SIGTERM can reach the relay just before it reaches the
            # driver. This pause lets the driver's signal arrive, so that the user sees an
            # interruption and not a lost cluster.
            time.sleep(0.5)
            log.seek(0)
            last_words = " ".join(log.read().strip().splitlines()[-1:])[:300]
            cause = f"Ray ended: {last_words}" if last_words else "Ray ended"
            raise to.lost(cause, has_started) from None
        finally:
            drivers_end.close()
            _end(relay, to.seconds_to_stop)
            shutil.rmtree(scratch, ignore_errors=True)


def _listen(relay: Connection, to: Destination) -> Generator[Update, None, None]:
    """Yields the relay's updates until it is done. Raises if the relay fails or is silent."""
    limit, connected = environment.wait_seconds() if to.address else _OWN_START_SECONDS, False
    # The timeout counts one-second polls, not clock time. Otherwise a driver that was suspended
    # (Ctrl-Z) would time out as soon as it resumed.
    silent = 0
    while True:
        if relay.poll(1):
            message = relay.recv()
            if message is None:
                return
            if isinstance(message, Exception):
                raise message
            limit, connected, silent = environment.wait_seconds(), True, 0
            yield message
        elif (silent := silent + 1) > limit:
            cause = f"no answer for {limit:g} s"
            if to.address and not connected:
                raise _unreachable(to.address, cause)
            raise to.lost(cause, connected)


def _end(relay: "subprocess.Popen[bytes]", seconds: float) -> None:
    """Gives the relay time to shut Ray down, and then kills what is left of its process group."""
    with suppress(subprocess.TimeoutExpired):
        relay.wait(seconds)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(relay.pid, signal.SIGKILL)
    relay.wait()

"""A Ray of our own across a SLURM job. The head computes nothing; `srun` starts every node."""

import os
import re
import secrets
import socket
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from runner.display.escaping import listing
from runner.errors import SweepError
from runner.execution import environment

_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # the batch script and an interactive shell have such numbers
_START_SECONDS = 180
_STOP_SECONDS = 5
# What the job was asked with would be taken as asked of each step too.
_INHERITED = re.compile(
    r"S(LURM|RUN)_(N?TASKS|NPROCS|NNODES|CPUS_PER|TRES_PER|CPU_BIND|DISTRIBUTION|HINT|GPUS|MEM_PER)"
)


def allocation() -> dict[str, int]:
    """The cores on each node of this SLURM job, or nothing if only this machine should be used.

    That is so inside a step that the user started with `srun`: they have shared the job out
    themselves.
    """
    names, step = os.environ.get("SLURM_JOB_NODELIST"), os.environ.get("SLURM_STEP_ID", "")
    if (
        not names
        or "SLURM_JOB_ID" not in os.environ
        or (step.isdigit() and int(step) < _FIRST_SPECIAL_STEP)
    ):
        return {}
    if os.environ.get("SLURM_JOB_NUM_NODES") == "1" and "SLURMD_NODENAME" in os.environ:
        return {}
    counts = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_JOB_CPUS_PER_NODE", ""))
    cores = [int(count) for count, times in counts for _ in range(int(times or 1))]
    try:
        listed = subprocess.check_output(
            ["scontrol", "show", "hostnames", names], text=True, timeout=60
        )
        return dict(zip(listed.split(), cores, strict=True))
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        raise SweepError(
            f"cannot list the nodes of this SLURM job ({error}); "
            "unset SLURM_JOB_ID to use this machine alone"
        ) from None


def cluster_environment(scratch: Path) -> dict[str, str]:
    """The variables of a job's Ray: as quiet as a private one, but on the network.

    `srun` passes the token on in the environment, where other users cannot see it.
    """
    return environment.private_cluster_environment(scratch) | {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }


def own_address(name: str = "") -> str:
    """The address at which other nodes reach this one.

    Left to itself, Ray would find it by asking for a route to a public address.
    """
    names = [socket.gethostname(), name, socket.getfqdn()]
    for candidate in filter(None, names):
        with suppress(OSError):
            for address in socket.gethostbyname_ex(candidate)[2]:
                if not address.startswith("127."):
                    return address
    raise SweepError(f"{names[0]} resolves to no address that another node could reach")


@dataclass
class _Step:
    """The `srun` that holds one node's Ray."""

    process: "subprocess.Popen[bytes]"
    log: Path
    has_joined: bool = False


class Nodes:
    """Starts Ray on every node of the job, watches them join, and ends them."""

    def __init__(self, cores: dict[str, int], head: str, scratch: Path) -> None:
        variables = {k: v for k, v in os.environ.items() if not _INHERITED.match(k)}
        variables |= {k: v for k, v in os.environ.items() if k.startswith("SLURM_MEM_PER_NODE")}
        self._steps, self._deadline = {}, time.monotonic() + _START_SECONDS
        self._failures: list[str] = []
        for name, count in cores.items():
            placing = "--nodes=1", "--ntasks=1", f"--nodelist={name}", f"--cpus-per-task={count}"
            command = environment.python_running(
                "runner.execution.slurm_node", head, name, str(count)
            )
            with (log := scratch / f"{name}.log").open("wb") as stream:
                process = subprocess.Popen(
                    ["srun", *placing, "--overlap", "--cpu-bind=none", "--export=ALL", *command],
                    env=variables,
                    stdin=subprocess.PIPE,  # a node ends when this closes
                    stdout=stream,
                    stderr=stream,
                )
            self._steps[name] = _Step(process, log)

    def check(self, joined: set[str]) -> list[str]:
        """Returns a warning for each node that has failed to start since the last call."""
        found = []
        for name, step in list(self._steps.items()):
            step.has_joined |= name in joined
            has_ended = step.process.poll() is not None
            if not step.has_joined and (has_ended or time.monotonic() > self._deadline):
                cause = _last_words(step.log) if has_ended else f"no word in {_START_SECONDS} s"
                found.append(f"{name} failed to start ({cause})")
                step.process.terminate()
                del self._steps[name]
        self._failures += found
        if not self._steps:
            raise SweepError(f"no node of the job started: {listing(self._failures, 5)}")
        return [f"{failure}; going on without it" for failure in found]

    @property
    def are_starting(self) -> bool:
        return not all(step.has_joined for step in self._steps.values())

    def close(self) -> None:
        deadline = time.monotonic() + _STOP_SECONDS
        for step in self._steps.values():
            assert step.process.stdin
            step.process.stdin.close()
        for step in self._steps.values():
            try:
                step.process.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                step.process.terminate()


def _last_words(log: Path) -> str:
    """The last line of a node's log that says why it ended."""
    lines = log.read_text(errors="replace").strip().splitlines()
    own = [line for line in lines if line.strip() and not line.startswith("srun:")]
    return (own or lines or ["it gave no reason"])[-1].strip()[:200]

"""Starts Ray across a SLURM job. The head computes nothing, and `srun` starts every node."""

import os
import re
import secrets
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from runner.display.escaping import listing
from runner.errors import SweepError
from runner.execution import environment
from runner.execution.slurm import addresses
from solver.support.launching import python_running

# The batch script and an interactive shell have step numbers of at least this value.
_FIRST_SPECIAL_STEP = 0xFFFFFFF0
# Allows time for Python's imports and for Ray's start-up.
_START_SECONDS = 2 * environment.NODE_START_SECONDS + 60
_STOP_SECONDS = 5
_NODES_OF_A_PART = re.compile(r"SLURM_JOB_NODELIST_HET_GROUP_(\d+)")
# These variables describe the resources of the whole job. They are removed from `srun`'s
# environment, because `srun` would otherwise request those resources for each single node.
_INHERITED = re.compile(
    r"S(LURM|RUN)_(N?TASKS|NPROCS|NNODES|CPUS_PER|TRES_PER|CPU_BIND|DISTRIBUTION|HINT|GPUS|MEM_PER)"
)


@dataclass(frozen=True)
class Share:
    """The cores that a job was given on one node."""

    cores: int
    part: int | None = None  # which component of a heterogeneous job the node is in


def allocation() -> dict[str, Share]:
    """Maps each node of this SLURM job to its cores. Empty if only this machine is to be used.

    If the user started this process with `srun`, only this machine is used, because the user has
    already divided the job among the nodes.
    """
    step = os.environ.get("SLURM_STEP_ID", "")
    if "SLURM_JOB_ID" not in os.environ or (step.isdigit() and int(step) < _FIRST_SPECIAL_STEP):
        return {}
    parts = [int(match[1]) for match in map(_NODES_OF_A_PART.fullmatch, os.environ) if match]
    if parts:
        # If a node is in several parts of the job, the lowest-numbered part is used. The parts are
        # merged in reverse order, so that the lowest overwrites the others.
        shares = [_shares(part) for part in sorted(parts, reverse=True)]
        return dict(sorted({name: one for some in shares for name, one in some.items()}.items()))
    is_alone = os.environ.get("SLURM_JOB_NUM_NODES") == "1" and "SLURMD_NODENAME" in os.environ
    return {} if is_alone or not os.environ.get("SLURM_JOB_NODELIST") else _shares(None)


def _shares(part: int | None) -> dict[str, Share]:
    """The nodes of one part of a heterogeneous job. With `part=None`, those of an ordinary job."""
    suffix = "" if part is None else f"_HET_GROUP_{part}"
    names = os.environ[f"SLURM_JOB_NODELIST{suffix}"]
    given = os.environ.get(f"SLURM_JOB_CPUS_PER_NODE{suffix}", "")
    counts = re.findall(r"(\d+)(?:\(x(\d+)\))?", given)
    shares = [Share(int(count), part) for count, times in counts for _ in range(int(times or 1))]
    try:
        listed = subprocess.check_output(
            ["scontrol", "show", "hostnames", names], text=True, timeout=60
        )
        return dict(zip(listed.split(), shares, strict=True))
    except (OSError, ValueError, subprocess.SubprocessError) as error:
        raise SweepError(
            f"cannot list the nodes of this SLURM job ({error}); "
            "unset SLURM_JOB_ID to use this machine alone"
        ) from None


def cluster_environment(scratch: Path) -> dict[str, str]:
    """The environment of a SLURM job's Ray: like a private Ray's, but it listens on the network.

    `srun` passes the authentication token to the nodes in the environment, where other users cannot
    see it.
    """
    return environment.private_cluster_environment(scratch) | {
        environment.NETWORK_SWITCH: "1",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }


def memory_given() -> str | None:
    """How much memory this job asked for, in words, or None."""
    for variable, each in (("SLURM_MEM_PER_NODE", "node"), ("SLURM_MEM_PER_CPU", "core")):
        if (amount := os.environ.get(variable, "0")).isdecimal() and int(amount):
            return f"{int(amount):,} MB for each {each}"
    return None


@dataclass
class _Step:
    """The `srun` process that runs Ray on one node."""

    process: "subprocess.Popen[bytes]"
    log: Path
    has_joined: bool = False


class Nodes:
    """Starts Ray on every node of the job, watches them join, and ends them."""

    def __init__(self, shares: dict[str, Share], head: str, scratch: Path) -> None:
        variables = {k: v for k, v in os.environ.items() if not _INHERITED.match(k)}
        variables |= {k: v for k, v in os.environ.items() if k.startswith("SLURM_MEM_PER_NODE")}
        self._steps, self._deadline = {}, time.monotonic() + _START_SECONDS
        self._head, self._failures = head, list[str]()
        for name, share in shares.items():
            placing = [
                "--nodes=1",
                "--ntasks=1",
                f"--nodelist={name}",
                f"--cpus-per-task={share.cores}",
            ]
            placing += [] if share.part is None else [f"--het-group={share.part}"]
            command = python_running("runner.execution.slurm.node", head, name, str(share.cores))
            with (log := scratch / f"{name}.log").open("wb") as stream:
                process = subprocess.Popen(
                    ["srun", *placing, "--overlap", "--cpu-bind=none", "--export=ALL", *command],
                    env=variables,
                    stdin=subprocess.PIPE,  # The node shuts down when this pipe closes.
                    stdout=stream,
                    stderr=stream,
                )
            self._steps[name] = _Step(process, log)

    def check(self, joined: set[str]) -> list[str]:
        """Returns a warning for each node that has failed to start since the last call."""
        new_failures = []
        for name, step in list(self._steps.items()):
            step.has_joined |= name in joined
            has_ended = step.process.poll() is not None
            if not step.has_joined and (has_ended or time.monotonic() > self._deadline):
                cause = _last_words(step.log) if has_ended else f"no word in {_START_SECONDS} s"
                new_failures.append(f"{name} failed to start ({cause})")
                step.process.terminate()
                del self._steps[name]
        self._failures += new_failures
        if not self._steps:
            raise SweepError(
                f"no node of the job started: {listing(self._failures, 5)}. They were to join the "
                f"head at {self._head}; if they cannot reach that, {addresses.REMEDY}"
            )
        return [f"{failure}; going on without it" for failure in new_failures]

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
    """The last line of a node's log, which should say why the node ended."""
    lines = log.read_text(errors="replace").strip().splitlines()
    own = [line for line in lines if line.strip() and not line.startswith("srun:")]
    return (own or lines or ["it gave no reason"])[-1].strip()[:200]

"""The settings with which Ray is started, and the time limits for waiting on Ray."""

import math
import os
import re
import site
import tempfile
from contextlib import suppress
from pathlib import Path

from runner.execution import cpu_quota
from solver.errors import InputError
from solver.support.launching import FIXED_HASHES

# Ray's socket paths are up to 70 bytes longer than the path of Ray's folder, and macOS limits a
# socket path to 103 bytes.
_LONGEST_SCRATCH_PARENT = 20
# Milesweep sends little data through Ray's object store, so a small store is enough. By default Ray
# would reserve a share of all memory.
OBJECT_STORE_BYTES = 100 * 2**20
# Without this file in HOME, Ray queries cloud metadata services to detect its provider.
BOOTSTRAP_FILE = "ray_bootstrap_config.yaml"
# When this variable is "0", Ray listens only on loopback. Despite its name, the variable works on
# Linux too.
NETWORK_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
NODE_LABEL = "milesweep-node"
# On a busy machine or a slow shared file system, start-up can take far longer than Ray's default
# limits of 30 to 60 s.
NODE_START_SECONDS = 120
WORKER_START_SECONDS = 600
_PATIENCE = {
    "RAY_gcs_server_port_wait_time_s": NODE_START_SECONDS,
    "RAY_raylet_start_wait_time_s": NODE_START_SECONDS,
    "RAY_DASHBOARD_STARTUP_TIMEOUT_S": NODE_START_SECONDS,
    "RAY_agent_register_timeout_ms": 1000 * WORKER_START_SECONDS,
    "RAY_worker_register_timeout_seconds": WORKER_START_SECONDS,
}
# A worker's thread pools grow with the machine's cores, and `ulimit -u` counts every thread. Our
# workers need few threads: they answer one call at a time, and nothing reads their metrics or
# events.
_FEW_THREADS = {
    "RAY_worker_num_grpc_internal_threads": 1,
    "RAY_core_worker_num_server_call_thread": 1,
    "RAY_num_server_call_thread": 1,
    "RAY_enable_metrics_collection": 0,
    "RAY_task_events_report_interval_ms": 0,
}


def wait_seconds() -> float:
    """Seconds to wait for a cluster's answer, or for a free CPU."""
    given = os.environ.get("MILESWEEP_WAIT_SECONDS", "30")
    try:
        seconds = float(given)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise InputError(f"MILESWEEP_WAIT_SECONDS is {given!r}; set it to a positive number")
    return seconds


def usable_cores() -> int:
    """The cores that this process may use, given its CPU affinity, CPU quota and SLURM job."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    limits.append(cpu_quota.in_cores())
    # Some SLURM sites do not set a job's CPU affinity, so SLURM's own core count is read too. The
    # count is divided by the step's tasks on this node, because those tasks share the cores.
    with suppress(KeyError, ValueError):
        tasks = re.split(r"\D", os.environ.get("SLURM_STEP_TASKS_PER_NODE", "1"))[0]
        limits.append(int(os.environ["SLURM_CPUS_ON_NODE"]) // int(tasks))
    return max(1, min((limit for limit in limits if limit is not None), default=1))


def scratch_folder() -> Path:
    """Makes a private folder for Ray, with a path short enough for its sockets."""
    parent = tempfile.gettempdir()
    short = len(os.fsencode(parent)) <= _LONGEST_SCRATCH_PARENT
    return Path(tempfile.mkdtemp(prefix="ms-", dir=parent if short else "/tmp"))


def private_cluster_environment(scratch: Path) -> dict[str, str]:
    """Environment variables that keep Ray on loopback, with its own token and no reporting."""
    (scratch / BOOTSTRAP_FILE).write_text("{}\n")
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name != "RAY_ADDRESS" and not name.startswith("RAY_AUTH_TOKEN")
    }
    return {
        **{name: str(value) for name, value in (_PATIENCE | _FEW_THREADS).items()},
        **inherited,
        **FIXED_HASHES,
        "HOME": str(scratch),
        # Keeps packages installed with `pip --user` visible under the new HOME.
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_TMPDIR": str(scratch),
        "RAY_AUTH_MODE": "token",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "off",
        NETWORK_SWITCH: "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    }

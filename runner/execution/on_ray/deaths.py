"""Explains why a worker died, and fetches the log of the worker's last run."""

import re
import secrets
from pathlib import Path

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from runner.errors import Failure
from runner.execution.slurm import job as slurm
from runner.runs import logs
from solver.hosting.shipping import store
from solver.hosting.watchers.memory_watcher import LAST_WORDS

_MEMORY = re.compile(r"was ([0-9.]+) ?GB(?: used)? / ([0-9.]+) ?GB")
_FETCH_SECONDS = 10
_REMEDY = "use fewer workers, or ask for more memory"


def cause_of(error: Exception) -> str:
    """Why a call to an actor failed, as the rest of a sentence that begins "its worker"."""
    text = str(error).strip()
    if isinstance(error, ray.exceptions.RayTaskError):
        return f"raised {text.splitlines()[-1][:300]}"
    if isinstance(error, ray.exceptions.OutOfMemoryError) or "running low on memory" in text:
        used = _MEMORY.search(text)
        amount = f", when {used[1]} GB of the node's {used[2]} GB were in use" if used else ""
        return f"was killed for lack of memory{amount}; {_REMEDY}"
    if isinstance(error, ray.exceptions.ActorUnavailableError):
        return "crashed, or could not be reached"
    given = slurm.memory_given()
    advice = f". This job has {given}; if that is too little, {_REMEDY}" if given else ""
    return f"crashed, or was killed, as the system does when memory runs out{advice}"


def start_log() -> str:
    """Redirects this worker's output to a file in Ray's log folder. Returns the file's path."""
    try:
        from ray._private.worker import global_worker

        folder = global_worker.node.get_logs_dir_path()
    except (ImportError, AttributeError, TypeError):
        # The node's file store is only a fallback. The store is deleted when the node's last worker
        # ends, so the log might be lost.
        folder = store.folder()
    path = Path(folder, f"milesweep-{secrets.token_hex(8)}.log")
    logs.redirect_to(path)
    return str(path)


def with_last_log(reason: str, node: str, path: str) -> Failure:
    """Builds the `Failure` of a run whose worker died. Adds the log if the node can send it."""

    def read() -> bytes:
        with open(path, "rb") as stream:
            stream.seek(max(0, stream.seek(0, 2) - most_bytes))
            return stream.read()

    most_bytes, on_node = logs.KEPT_BYTES, NodeAffinitySchedulingStrategy(node, soft=False)
    task = ray.remote(read).options(num_cpus=0, max_retries=0, scheduling_strategy=on_node)
    answer = task.remote()
    try:
        log = ray.get(answer, timeout=_FETCH_SECONDS)
    except ray.exceptions.RayError:
        return Failure(reason)
    before, was_killed, _ = log.rpartition(LAST_WORDS.encode())
    if was_killed:
        reason, log = "it passed memory_limit_mb and went on, so its worker was killed", before
    return Failure.with_log(reason, log)

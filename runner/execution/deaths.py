"""Says in a whole sentence why a worker ended. Ray's own account runs to many lines."""

import re

import ray

from runner.execution import slurm

_MEMORY = re.compile(r"was ([0-9.]+) ?GB(?: used)? / ([0-9.]+) ?GB")
_REMEDY = "use fewer workers, or ask for more memory"


def cause_of(error: Exception) -> str:
    """Why a call to an actor ended in this error, to follow the words "its worker"."""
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

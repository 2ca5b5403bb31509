"""Tracks the processes, such as a pool's workers, that users' functions have left alive.

Later runs can use these *kept* processes too, so later runs are also charged for their CPU time and
memory. Any other child process belongs to the program that called Milesweep, and is left alone.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from solver.hosting.watchers import processes

_PATIENCE_SECONDS = 0.2  # how long to wait for a pool to close
# How long a process may go on working after a run, for example to finish starting up. The first
# limit is in CPU time. The second is in clock time, in case a busy machine gives the process no
# CPU.
_LAST_WORK_SECONDS, _LONGEST_WAIT_SECONDS = 1.0, 30.0
_POLL_SECONDS = 0.002
# Each kept process's id, with a time (by `processes.now`) from before the process began.
_kept: dict[int, int] = {}


def _after_fork() -> None:
    """Rids a forked child of its parent's kept processes, and of the sweep's SIGTERM handler.

    A pool ends its processes by SIGTERM, and waits for them. Ray's handler and the driver's are
    written in Python, so they would not run until the child's compiled code had returned.
    """
    _kept.clear()
    module = getattr(signal.getsignal(signal.SIGTERM), "__module__", None) or ""
    if module.partition(".")[0] in ("ray", "runner"):
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


os.register_at_fork(after_in_child=_after_fork)


class Usage(NamedTuple):
    """What the users' processes used in one run. Memory counts only for those that did any work."""

    cpu_seconds: float = 0.0
    bytes_before: int = 0
    bytes_after: int = 0


_NOTHING = Usage()


class Children:
    """Follows the users' processes from now until `finish`."""

    def __init__(self, is_in_a_worker: bool = False) -> None:
        self._began = processes.now()
        self._callers_children = set() if is_in_a_worker else _children() - _kept.keys()
        # The CPU seconds and the memory, in bytes, of each kept process when tracking began.
        self._before: dict[int, tuple[float, int]] = {}
        # The memory watcher charges the run for every child that began at this time or later.
        self.since = self._began
        self.held_bytes = 0  # the memory that those children already hold at the start
        if _kept:
            self._take_in_kept()

    def _take_in_kept(self) -> None:
        for ended in _kept.keys() - _children():
            del _kept[ended]
        for pid in _families():
            self._before[pid] = processes.cpu_seconds(pid), processes.private_bytes(pid)
        since = min(_kept.values(), default=self._began)
        # The memory watcher can kill the processes that it watches. So the kept processes are
        # watched only if none of the calling program's children would be watched with them.
        if self._callers_children.isdisjoint(processes.descendants(os.getpid(), since)):
            self.since, self.held_bytes = since, sum(held for _, held in self._before.values())

    def finish(self) -> Usage:
        """Returns what the processes have used since tracking began.

        When a child ends, the system adds the child's whole CPU time to this process, and the run
        is charged for that time. So the child's CPU time from before the run is subtracted here.
        """
        present = _children()
        if not present and not self._before:
            return _NOTHING
        _kept.update(dict.fromkeys(present - self._callers_children - _kept.keys(), self._began))
        after = {pid: processes.cpu_seconds(pid) for pid in _families()}
        before = {pid: self._before.get(pid, (0.0, 0)) for pid in after}
        worked = [pid for pid, (cpu, _) in before.items() if after[pid] > cpu]
        return Usage(
            cpu_seconds=sum(after.values()) - sum(cpu for cpu, _ in self._before.values()),
            bytes_before=sum(before[pid][1] for pid in worked),
            bytes_after=sum(map(processes.private_bytes, worked)),
        )


@contextmanager
def of_user() -> Iterator[None]:
    """Marks the processes that start within the block as users' processes."""
    children = Children()
    try:
        yield
    finally:
        children.finish()


def come_to_rest() -> bool:
    """Waits until the users' processes are idle, or returns False if they keep working.

    A busy process would share a core with the next run, and that run would pay for the work.
    """
    if not _kept:
        return True
    # When a child ends, its CPU time passes to its parent, so this sum does not drop.
    cpu_at_first = sum(map(processes.cpu_seconds, _families()))
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    while any(map(processes.is_working, members := _families())):
        worked = sum(map(processes.cpu_seconds, members)) - cpu_at_first
        if worked > _LAST_WORK_SECONDS * len(members) or time.monotonic() > deadline:
            return False
        time.sleep(_POLL_SECONDS)
    return True


def end_all() -> bool:
    """Ends the users' processes, and returns whether there were any."""
    members = _families()
    _close_pools(set(members))
    for pid in members:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(pid, signal.SIGKILL)
    return bool(members)


def _close_pools(members: set[int]) -> None:
    """Closes the `multiprocessing` pools that own these processes.

    An open pool would replace its killed workers. Closing a pool can hang on a killed worker's
    lock, so a background thread closes each pool now. Otherwise the garbage collector might close
    the pool in the middle of a later run.
    """
    finalizers = getattr(sys.modules.get("multiprocessing.util"), "_finalizer_registry", {})
    for close in list(finalizers.values()):
        lists = [part for part in vars(close).get("_args") or () if isinstance(part, list)]
        if any(getattr(worker, "pid", None) in members for part in lists for worker in part):
            thread = threading.Thread(target=close, daemon=True)
            thread.start()
            thread.join(_PATIENCE_SECONDS)


def _children() -> set[int]:
    if sys.platform != "linux":
        return set()
    try:  # Asking whether there is any child is far quicker than listing the children.
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return set()
    return set(processes.children(os.getpid()))


def _families() -> list[int]:
    """The kept processes that are still children of this process, and their descendants."""
    alive = _kept.keys() & _children() if _kept else ()
    return [member for child in alive for member in (child, *processes.descendants(child))]

"""Facts about processes, from Linux's /proc.

The results are empty or 0 on other systems, and for a process that has exited.
"""

import os
import time

_TICKS = os.sysconf("SC_CLK_TCK")  # clock ticks per second
_PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
_LEAST_PAUSE_SECONDS = 0.02
# A watcher pauses this many times as long as its last sample took, so that it uses little CPU.
_PAUSE_FOR_EACH_LOOK = 30
_RESET_THE_PEAK = b"5"
_LONGEST_STATUS = 2**16  # bytes; the list of a user's groups may be long
# Positions in /proc/PID/stat, after the name.
_STATE, _PARENT, _FLAGS, _TIMES, _BEGAN = 0, 1, 6, slice(11, 15), 19
_BEFORE_EXEC = 0x40  # the flag of a process that has not called `exec` since it was forked


def _read(path: str) -> bytes:
    try:
        with open(f"/proc/{path}", "rb", buffering=0) as stream:
            return stream.read()
    except OSError:
        return b""


def _listed(path: str) -> list[str]:
    try:
        return [name for name in os.listdir(f"/proc/{path}") if name.isdigit()]
    except OSError:
        return []


def _stat(pid: int | str) -> list[bytes]:
    return _read(f"{pid}/stat").rpartition(b")")[2].split() or [b"0"] * (_BEGAN + 1)


def children(pid: int) -> list[int]:
    if os.path.exists(f"/proc/{pid}/task/{pid}/children"):
        lists = (_read(f"{pid}/task/{thread}/children") for thread in _listed(f"{pid}/task"))
        return [int(child) for listed in lists for child in listed.split()]
    return [other for other in map(int, _listed("")) if int(_stat(other)[_PARENT]) == pid]


def descendants(pid: int, since: int = 0) -> list[int]:
    """A process's children that began at `since` or later, and all their descendants."""
    members = [child for child in children(pid) if not since or int(_stat(child)[_BEGAN]) >= since]
    for member in members:
        members += children(member)
    return members


def now() -> int:
    """The current time, in clock ticks since boot. /proc gives start times in the same unit."""
    if not hasattr(time, "CLOCK_BOOTTIME"):  # Only Linux has this clock.
        return 0
    return int(time.clock_gettime(time.CLOCK_BOOTTIME) * _TICKS)


def cpu_seconds(pid: int) -> float:
    """The CPU time of a process, and of the children that it has waited for."""
    return sum(map(int, _stat(pid)[_TIMES])) / _TICKS


def is_working(pid: int) -> bool:
    """Whether any thread of a process is on a core, or is waiting for one."""
    return any(_stat(f"{pid}/task/{thread}")[_STATE] == b"R" for thread in _listed(f"{pid}/task"))


def _bytes_in(text: bytes, *fields: bytes) -> int:
    return 1024 * sum(int(text.partition(f)[2].split(None, 1)[0]) for f in fields if f in text)


def resident_bytes(pid: int) -> int:
    return _bytes_in(_read(f"{pid}/status"), b"VmRSS:")


def _borrows_memory(pid: int) -> bool:
    """Whether a new process still runs in its parent's memory, as it does from `vfork` to `exec`.

    `subprocess`, `posix_spawn` and shells start programs in this way. Meanwhile /proc shows all the
    parent's memory as the child's own. A real fork differs from its parent in the counts of pages,
    because a fork starts without the pages that are mapped from files.
    """
    stat = _stat(pid)
    if not int(stat[_FLAGS]) & _BEFORE_EXEC:
        return False
    # The child is read twice, because the parent's other threads may be changing the counts.
    owners = pid, int(stat[_PARENT]), pid
    readings = [list(map(int, _read(f"{owner}/statm").split())) for owner in owners]
    return all(readings) and all(
        min(before, after) <= parents <= max(before, after)
        for before, parents, after in zip(*readings, strict=True)
    )


def resident_and_peak_bytes(pid: int) -> tuple[int, int]:
    """A process's resident memory in bytes: now, and at its peak since the last `exec`."""
    status = b"" if _borrows_memory(pid) else _read(f"{pid}/status")
    return _bytes_in(status, b"VmRSS:"), _bytes_in(status, b"VmHWM:")


class OwnMemory:
    """Reads this process's memory use. The /proc files stay open, because every run reads them."""

    def __init__(self) -> None:
        self._status = _kept_open("status", os.O_RDONLY)
        self._statm = _kept_open("statm", os.O_RDONLY)  # far quicker to read, but without the peak
        self._clear_refs = _kept_open("clear_refs", os.O_WRONLY)
        self._knows_its_peak = False

    def resident_bytes(self) -> int:
        try:
            return _PAGE_BYTES * int(os.pread(self._statm, 100, 0).split(None, 2)[1])
        except OSError:
            return 0

    def reset_peak(self) -> None:
        try:
            self._knows_its_peak = bool(os.write(self._clear_refs, _RESET_THE_PEAK))
        except OSError:
            self._knows_its_peak = False

    def peak_bytes(self) -> int:
        """The peak since `reset_peak`, or the present size if the system refused the reset."""
        return self._field(b"VmHWM:") if self._knows_its_peak else self.resident_bytes()

    def _field(self, name: bytes) -> int:
        try:
            return _bytes_in(os.pread(self._status, _LONGEST_STATUS, 0), name)
        except OSError:
            return 0


def _kept_open(name: str, mode: int) -> int:
    """The descriptor of a file in /proc/self, or -1 if the file cannot be opened."""
    try:
        return os.open(f"/proc/self/{name}", mode)
    except OSError:
        return -1


def private_bytes(pid: int) -> int:
    """A process's unshared memory, in bytes. For a fork, this is the pages that it has changed."""
    totals = b"" if _borrows_memory(pid) else _read(f"{pid}/smaps_rollup")
    return _bytes_in(totals, b"Private_Clean:", b"Private_Dirty:")


def pause_after(began: float) -> float:
    """The seconds until the next sample. `began` is the CPU time at the last sample's start."""
    return max(_LEAST_PAUSE_SECONDS, _PAUSE_FOR_EACH_LOOK * (time.process_time() - began))

"""A program's *family* is the program and every process that it has started, however indirectly."""

import ctypes
import os
import resource
import sys
import time

if __package__:
    from solver.hosting.watchers import processes
else:
    import processes  # type: ignore[import-not-found, no-redef]

_SET_CHILD_SUBREAPER = 36
_MARK = "MILESWEEP_SUPERVISOR"
_COUNTING_ERROR_BYTES = 2**20  # Linux updates its counts of pages in batches.
_LONGEST_EXEC_SECONDS = 1.0


class Family:
    """This process's descendants, as /proc shows them. Create it before the program starts."""

    def __init__(self) -> None:
        if sys.platform == "linux":  # Orphans become our children, however they were started.
            ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)

    def members(self) -> list[int]:
        return processes.descendants(os.getpid())

    def memory(self) -> int:
        """The members' total memory in bytes, or one member's peak memory if that is higher.

        Shared memory is counted once, as part of the largest member's memory.
        """
        sizes = {pid: processes.resident_and_peak_bytes(pid) for pid in self.members()}
        if not sizes:
            return 0
        *smaller, largest = sorted(sizes, key=sizes.__getitem__)
        together = sizes[largest][0] + sum(map(processes.private_bytes, smaller))
        return max(together, *(peak for _, peak in sizes.values()))

    def cpu_seconds(self) -> float:
        """The CPU time of all members, once they have ended."""
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return used.ru_utime + used.ru_stime

    def largest_peak(self) -> int:
        """The highest peak memory, in bytes, of any member that has ended, or 0 if unknown."""
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        if sys.platform == "darwin":
            return peak
        # On Linux a new program's peak memory starts at the size of its parent, which is this
        # process. So a peak up to that size says nothing about the program.
        floor = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss + _COUNTING_ERROR_BYTES
        return 1024 * peak if 1024 * peak > floor else 0


class FamilyWithoutProc(Family):
    """The family as psutil shows it, on systems such as macOS.

    On such systems, orphans do not become children of the supervisor. So a new process is a member
    if its parent is a member, or if it has inherited an environment variable that marks the
    program.
    """

    def __init__(self, psutil_folder: str) -> None:
        sys.path.append(psutil_folder)
        import psutil

        self._psutil, self._seen = psutil, set(psutil.pids())
        self._mark = os.environ[_MARK] = os.urandom(8).hex()
        self._members: dict[int, psutil.Process] = {}
        self._cpu_seconds: dict[psutil.Process, float] = {}  # each member's latest CPU time

    def members(self) -> list[int]:
        present = set(self._psutil.pids())
        for pid in sorted(present - self._seen):
            self._adopt(pid)
        self._seen = present
        self._members = {pid: self._members[pid] for pid in self._members if self._is_alive(pid)}
        return list(self._members)

    def _adopt(self, pid: int) -> None:
        try:
            process = self._psutil.Process(pid)
            is_child = process.ppid() in (os.getpid(), *self._members)
            if is_child or self._environment(pid).get(_MARK) == self._mark:
                self._members[pid] = process
        except (self._psutil.Error, OSError):
            pass  # The process has ended, or is another user's.

    def _environment(self, pid: int) -> dict[str, str]:
        """A process's environment. There is none during `exec`, so this waits for its end."""
        process, deadline = self._psutil.Process(pid), time.monotonic() + _LONGEST_EXEC_SECONDS
        at_work = self._psutil.STATUS_RUNNING, self._psutil.STATUS_DISK_SLEEP
        while not (environment := process.environ()):
            if process.status() not in at_work or time.monotonic() > deadline:
                return dict(process.environ())  # The `exec` may have ended since the last reading.
            time.sleep(0.001)
        return dict(environment)

    def _is_alive(self, pid: int) -> bool:
        process = self._members[pid]
        try:
            return bool(process.is_running() and process.status() != self._psutil.STATUS_ZOMBIE)
        except self._psutil.Error:
            return False

    def memory(self) -> int:
        """The members' resident memory, added up. This also notes their CPU time."""
        total = 0
        for pid in self.members():
            process = self._members[pid]
            try:
                total += process.memory_info().rss
                self._cpu_seconds[process] = sum(process.cpu_times()[:2])
            except self._psutil.Error:
                pass
        return total

    def cpu_seconds(self) -> float:
        # The system's own sum is exact, but leaves out the orphans.
        return max(super().cpu_seconds(), sum(self._cpu_seconds.values()))

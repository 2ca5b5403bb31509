"""A script that runs a program, and makes sure that none of the program's processes is left.

    supervisor.py REPORT_FD MEMORY_LIMIT PSUTIL_FOLDER PROGRAM [ARGUMENT...]

A byte on the supervisor's input makes the supervisor send SIGTERM to the program. The supervisor
kills all the program's processes when the input is closed, as happens if the worker dies. It also
kills them if they use more than MEMORY_LIMIT bytes (0 means no limit). PSUTIL_FOLDER is empty on a
system that has /proc. The supervisor writes these lines to REPORT_FD:

- `started` with the time;
- `error` with an errno, or `ended` with the program's status;
- after SIGTERM, `orphan` with the status of each process that outlived its parent;
- last, the `cpu` seconds and the `peak` bytes of all the program's processes.

The supervisor starts once for each run, so it imports as little as it can.
"""

import os
import select
import signal
import sys
import time

if __package__:
    from solver.hosting.watchers import families, processes
else:
    import families  # type: ignore[import-not-found, no-redef]
    import processes  # type: ignore[import-not-found, no-redef]

_EARLY_PAUSES = (0.001, 0.002, 0.004, 0.008)  # seconds between early samples, for brief programs


def main(report: int, limit: int, psutil_folder: str, words: list[str]) -> None:
    # When a worker ends, Ray kills the worker's direct children. So a grandchild does the watching.
    if os.fork():
        os._exit(0)
    os.setsid()
    os.set_inheritable(report, False)
    family = families.FamilyWithoutProc(psutil_folder) if psutil_folder else families.Family()
    woken = _wake_on_signals()
    _report(report, "started", time.clock_gettime(time.CLOCK_MONOTONIC))
    try:
        program = os.posix_spawnp(
            words[0],
            words,
            os.environ,
            file_actions=[(os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0)],
            setpgroup=0,
            setsigmask=(),
            setsigdef=(signal.SIGPIPE, signal.SIGXFSZ),
        )
    except OSError as error:
        _report(report, "error", error.errno)
        return
    peak = _watch(program, family, report, woken, limit)
    _report(report, "cpu", family.cpu_seconds())
    _report(report, "peak", max(peak, family.largest_peak()))


def _wake_on_signals() -> int:
    """Returns a stream that becomes readable when a child ends.

    SIGHUP, SIGINT and SIGTERM are caught too, so that they cannot end the supervisor.
    """
    woken, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    numbers = signal.SIGCHLD, signal.SIGHUP, signal.SIGINT, signal.SIGTERM
    for number in numbers:
        signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
    return woken


def _watch(program: int, family: families.Family, report: int, woken: int, limit: int) -> int:
    """Waits until all the program's processes have ended, and returns their peak memory."""
    was_terminated, is_killing, peak = False, False, 0
    early_pauses = list(_EARLY_PAUSES)
    while True:
        try:
            pid, status = os.waitpid(-1, os.WNOHANG)
        except ChildProcessError:
            pid = 0
            if not family.members():
                _send(program, family, signal.SIGKILL)  # in case a process was missed
                return peak
        if pid == program:
            _report(report, "ended", os.waitstatus_to_exitcode(status))
            # If the program ended by itself, kill its remaining processes. After SIGTERM, leave
            # them for now: a wrapper script ends at once, but its child might still print a
            # schedule.
            is_killing = is_killing or not was_terminated
        elif pid and was_terminated and not is_killing:
            _report(report, "orphan", os.waitstatus_to_exitcode(status))
        if pid:
            continue
        began = time.process_time()
        peak = max(peak, family.memory())
        is_killing = is_killing or 0 < limit < peak
        if is_killing:
            _send(program, family, signal.SIGKILL)
        streams = [woken] if is_killing else [woken, 0]
        pause = early_pauses.pop(0) if early_pauses else processes.pause_after(began)
        ready = select.select(streams, [], [], pause)[0]
        if woken in ready:
            os.read(woken, 4096)
        if 0 in ready and os.read(0, 1):
            was_terminated, peak = True, max(peak, family.memory())
            _send(program, family, signal.SIGTERM)
        elif 0 in ready:
            is_killing = True


def _send(group: int, family: families.Family, number: int) -> None:
    """Signals the program's process group, and each process that has left the group."""
    for target in [-group, *family.members()]:
        try:
            if target < 0 or os.getpgid(target) != group:
                os.kill(target, number)
        except (ProcessLookupError, PermissionError):
            pass


def _report(report: int, *words: object) -> None:
    try:  # noqa: SIM105  (importing contextlib would slow every run's start)
        os.write(report, f"{' '.join(map(str, words))}\n".encode())
    except BrokenPipeError:  # The worker is dead, but the program must still be ended.
        pass


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], sys.argv[4:])

"""A script that runs a program, and sees to it that nothing which the program starts is left.

    supervisor.py REPORT_FD MEMORY_LIMIT PSUTIL_FOLDER PROGRAM [ARGUMENT...]

A byte on its input asks it to send SIGTERM. The end of its input, which also comes if the worker
is killed, makes it kill everything. On the other stream it reports, a line at a time: `started`
with the time, then `error` with an errno or `ended` with the program's status, and last the `cpu`
seconds and the `peak` bytes of all its processes. It kills them if they pass the limit, unless
that is 0. After SIGTERM it also reports `orphan` with the status of each process that outlived its
parent. PSUTIL_FOLDER is empty on a system that has /proc.

It starts once for each run, so it imports as little as it can.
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

_EARLY_PAUSES = (0.001, 0.002, 0.004, 0.008)  # seconds between the first looks, for brief programs


def main(report: int, limit: int, psutil_folder: str, words: list[str]) -> None:
    # Ray kills a worker's own children with it, so the watching is done by a grandchild.
    if os.fork():
        os._exit(0)
    os.setsid()
    os.set_inheritable(report, False)
    family = families.FamilyWithoutProc(psutil_folder) if psutil_folder else families.Family()
    woken = _wake_on_signals()
    _say(report, "started", time.clock_gettime(time.CLOCK_MONOTONIC))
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
        _say(report, "error", error.errno)
        return
    peak = _watch(program, family, report, woken, limit)
    _say(report, "cpu", family.cpu_seconds())
    _say(report, "peak", max(peak, family.largest_peak()))


def _wake_on_signals() -> int:
    """Returns a stream that becomes readable when a child ends. No signal but KILL ends us."""
    woken, wake = os.pipe()
    os.set_blocking(wake, False)
    signal.set_wakeup_fd(wake)
    numbers = signal.SIGCHLD, signal.SIGHUP, signal.SIGINT, signal.SIGTERM
    for number in numbers:
        signal.signal(number, lambda *_: None)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)
    return woken


def _watch(program: int, family: families.Family, report: int, woken: int, limit: int) -> int:
    """Returns once no process is left, with the most memory that they were seen to hold."""
    was_terminated, is_killing, peak = False, False, 0
    early_pauses = list(_EARLY_PAUSES)
    while True:
        try:
            pid, status = os.waitpid(-1, os.WNOHANG)
        except ChildProcessError:
            pid = 0
            if not family.members():
                _send(program, family, signal.SIGKILL)  # The group may hold one that we missed.
                return peak
        if pid == program:
            _say(report, "ended", os.waitstatus_to_exitcode(status))
            # SIGTERM ends a wrapper script at once, while its child may still have to answer.
            is_killing = is_killing or not was_terminated
        elif pid and was_terminated and not is_killing:
            _say(report, "orphan", os.waitstatus_to_exitcode(status))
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
    """Signals the program's group, and once each those processes that have left it."""
    for target in [-group, *family.members()]:
        try:
            if target < 0 or os.getpgid(target) != group:
                os.kill(target, number)
        except (ProcessLookupError, PermissionError):
            pass


def _say(report: int, *words: object) -> None:
    try:  # noqa: SIM105  (importing contextlib would slow every run's start)
        os.write(report, f"{' '.join(map(str, words))}\n".encode())
    except BrokenPipeError:  # the worker is dead, which is when we are needed most
        pass


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], sys.argv[4:])

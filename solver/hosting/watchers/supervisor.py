"""A script that runs a program, and sees to it that nothing which the program starts is left.

    supervisor.py REPORT_FD MEMORY_LIMIT PROGRAM [ARGUMENT...]

A byte on its input asks it to send SIGTERM. The end of its input, which also comes if the worker
is killed, makes it kill everything. On the other stream it reports, a line at a time: `started`
with the time, then `error` with an errno or `ended` with the program's status, and last the `cpu`
seconds and the `peak` bytes of all its processes. It kills them if they pass the limit, unless
that is 0.

It starts once for each run, so it imports as little as it can.
"""

import ctypes
import os
import resource
import select
import signal
import sys
import time

if __package__:
    from solver.hosting.watchers import processes
else:
    import processes  # type: ignore[import-not-found, no-redef]

_SET_CHILD_SUBREAPER = 36


def main(report: int, limit: int, words: list[str]) -> None:
    # Ray kills a worker's own children with it, so the watching is done by a grandchild.
    if os.fork():
        os._exit(0)
    os.setsid()
    os.set_inheritable(report, False)
    if sys.platform == "linux":  # orphans become our children, however they were started
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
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
    peak = _watch(program, report, woken, limit)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    _say(report, "cpu", used.ru_utime + used.ru_stime)
    # The system knows the peak of each single process, also between two of our looks.
    _say(report, "peak", max(peak, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)))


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


def _watch(program: int, report: int, woken: int, limit: int) -> int:
    """Returns once no process is left, with the most memory that they were seen to hold."""
    was_terminated, is_killing, peak = False, False, 0
    while True:
        try:
            pid, status = os.waitpid(-1, os.WNOHANG)
        except ChildProcessError:
            _send(program, signal.SIGKILL)  # for systems on which orphans do not come to us
            return peak
        if pid == program:
            _say(report, "ended", os.waitstatus_to_exitcode(status))
            # SIGTERM ends a wrapper script at once, while its child may still have to answer.
            is_killing = is_killing or not was_terminated
        if pid:
            continue
        began = time.process_time()
        peak = max(peak, _memory())
        is_killing = is_killing or 0 < limit < peak
        if is_killing:
            _send(program, signal.SIGKILL)
        streams = [woken] if is_killing else [woken, 0]
        ready = select.select(streams, [], [], processes.pause_after(began))[0]
        if woken in ready:
            os.read(woken, 4096)
        if 0 in ready and os.read(0, 1):
            was_terminated = True
            _send(program, signal.SIGTERM)
        elif 0 in ready:
            is_killing = True


def _memory() -> int:
    """The memory of all our processes. What they share is counted once, with the largest."""
    sizes = {pid: processes.resident_bytes(pid) for pid in processes.descendants(os.getpid())}
    ranked = sorted(sizes, key=sizes.__getitem__)
    return max(sizes.values(), default=0) + sum(map(processes.private_bytes, ranked[:-1]))


def _send(group: int, number: int) -> None:
    """Signals the program's group, and once each those processes that have left it."""
    strays = [pid for pid in processes.descendants(os.getpid()) if processes.group_of(pid) != group]
    for target in [-group, *strays]:
        try:  # noqa: SIM105  (importing contextlib would slow every run's start)
            os.kill(target, number)
        except (ProcessLookupError, PermissionError):
            pass


def _say(report: int, *words: object) -> None:
    try:  # noqa: SIM105
        os.write(report, f"{' '.join(map(str, words))}\n".encode())
    except BrokenPipeError:  # the worker is dead, which is when we are needed most
        pass


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])

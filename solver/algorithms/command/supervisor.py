"""A script that runs a program, and sees to it that nothing which the program starts is left.

    supervisor.py REPORT_FD PROGRAM [ARGUMENT...]

A byte on its input asks it to send SIGTERM. The end of its input, which also comes if the worker
is killed, makes it kill everything. On the other stream it reports, a line at a time: `started`
with the time, then `error` with an errno or `ended` with the program's status.

It starts once for each run, so it imports as little as it can.
"""

import ctypes
import os
import select
import signal
import sys
import time

_SET_CHILD_SUBREAPER = 36


def main(report: int, words: list[str]) -> None:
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
    _watch(program, report, woken)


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


def _watch(program: int, report: int, woken: int) -> None:
    """Returns once no process is left."""
    was_terminated = is_killing = False
    while True:
        try:
            pid, status = os.waitpid(-1, os.WNOHANG)
        except ChildProcessError:
            _send(program, signal.SIGKILL, [])  # for systems on which orphans do not come to us
            return
        if pid == program:
            _say(report, "ended", os.waitstatus_to_exitcode(status))
            # SIGTERM ends a wrapper script at once, while its child may still have to answer.
            is_killing = is_killing or not was_terminated
        if pid:
            continue
        if is_killing:
            _send(program, signal.SIGKILL, _descendants())
        ready = select.select([woken] if is_killing else [woken, 0], [], [], 1)[0]
        if woken in ready:
            os.read(woken, 4096)
        if 0 in ready and os.read(0, 1):
            was_terminated = True
            _send(program, signal.SIGTERM, _descendants())
        elif 0 in ready:
            is_killing = True


def _send(group: int, number: int, processes: list[tuple[int, int]]) -> None:
    """Signals the program's group, and once each those processes that have left it."""
    for target in [-group, *(pid for pid, its_group in processes if its_group != group)]:
        try:  # noqa: SIM105  (importing contextlib would slow every run's start)
            os.kill(target, number)
        except (ProcessLookupError, PermissionError):
            pass


def _descendants() -> list[tuple[int, int]]:
    """The id and the group of every process below this one, where /proc tells."""
    children: dict[int, list[tuple[int, int]]] = {}
    for name in filter(str.isdigit, os.listdir("/proc") if sys.platform == "linux" else ()):
        try:
            with open(f"/proc/{name}/stat", "rb") as stream:
                _, parent, group = stream.read().rpartition(b")")[2].split()[:3]
        except (OSError, ValueError):
            continue
        children.setdefault(int(parent), []).append((int(name), int(group)))
    found = children.pop(os.getpid(), [])
    for pid, _group in found:
        found += children.pop(pid, [])
    return found


def _say(report: int, *words: object) -> None:
    try:  # noqa: SIM105
        os.write(report, f"{' '.join(map(str, words))}\n".encode())
    except BrokenPipeError:  # the worker is dead, which is when we are needed most
        pass


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])

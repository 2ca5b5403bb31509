"""Runs an outside program, and scores what it prints until its budget ends."""

import os
import re
import selectors
import signal
import subprocess
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from solver.algorithms.session import Session
from solver.errors import CommandFailed, InputError, warn

_SCHEDULE = re.compile(rb"\s*starts\s+[-+0-9]")
_GRACE_SECONDS = 5  # at least, for a first schedule that comes after the time is up
_POLL_SECONDS = 0.05
_LONGEST_LINE = 2**20
_STDERR_BYTES = 2000
# Ends the process group when its input closes, which happens however we ourselves end.
_GUARD = ["/bin/sh", "-c", "read _; kill -s KILL 0"]


def follow(words: list[str], folder: Path, session: Session) -> None:
    program = _Program(words[0], session)
    try:
        with _started(words, folder, session) as (process, output):
            for line in program.lines(process, output):
                if _SCHEDULE.match(line):
                    session.submit(_starts(line))
                if session.is_spent():
                    return
            status = process.poll()
    except InputError as error:
        raise program.failure(f"printed a wrong line: {error}") from None
    except OSError as error:
        raise program.failure(f"could not be started: {error.strerror}") from None
    if not session.effort.schedules:
        raise program.failure(f"{_ending(status)} without printing a line like `starts 0 3 3 7`")
    if status:
        warn(f"{words[0]} {_ending(status)} after printing a schedule, which counts")


class _Program:
    def __init__(self, name: str, session: Session) -> None:
        self._name, self._session, self._stderr = name, session, b""

    def failure(self, what: str) -> CommandFailed:
        said = self._stderr.decode(errors="replace").strip()
        return CommandFailed(
            f"{self._name} {what}" + (f". Its stderr ends:\n{said}" if said else "")
        )

    def lines(self, process: "subprocess.Popen[bytes]", output: int) -> Iterator[bytes]:
        """Until it ends, or its time does. A child may hold its output open for longer."""
        assert process.stderr
        pending, errors = b"", process.stderr.fileno()
        with selectors.DefaultSelector() as streams:
            for stream in (errors, output):
                streams.register(stream, selectors.EVENT_READ)
            while (left := self._seconds_left()) > 0:
                has_ended = process.poll() is not None
                wait = min(left, _POLL_SECONDS if streams.get_map() else 0.001)
                ready = [key.fd for key, _ in streams.select(0 if has_ended else wait)]
                for stream in sorted(ready, key=errors.__ne__):
                    if not (data := _read(stream)):
                        streams.unregister(stream)
                    elif stream == errors:
                        self._stderr = (self._stderr + data)[-_STDERR_BYTES:]
                    else:
                        *whole, pending = (pending[:_LONGEST_LINE] + data).split(b"\n")
                        yield from whole
                if has_ended and not ready:
                    # A line without its end may have been cut short by a crash.
                    yield from [pending] if process.returncode == 0 else []
                    return

    def _seconds_left(self) -> float:
        session, limit = self._session, self._session.effort.seconds_limit
        if limit and not session.effort.schedules:
            return limit + max(limit, _GRACE_SECONDS) - session.elapsed()
        return session.seconds_left()


@contextmanager
def _started(
    words: list[str], folder: Path, session: Session
) -> Iterator[tuple["subprocess.Popen[bytes]", int]]:
    """The process and its output. It ends with this block, and so do its children."""
    with ExitStack() as stack:
        guard = stack.enter_context(
            subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0)
        )
        output, its_end = _terminal()
        stack.callback(os.close, output)
        try:
            session.start_clock()
            process = subprocess.Popen(
                words,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=its_end,
                stderr=subprocess.PIPE,
                process_group=guard.pid,
            )
        finally:
            os.close(its_end)
        stack.enter_context(process)
        stack.callback(_end, process, guard.pid)
        yield process, output


def _end(process: "subprocess.Popen[bytes]", group: int) -> None:
    """Children that have left the group are found by descent."""
    with suppress(psutil.Error):
        for child in psutil.Process(process.pid).children(True) if process.poll() is None else ():
            with suppress(psutil.Error):
                child.kill()
    process.kill()
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def _terminal() -> tuple[int, int]:
    """Programs hold back what they print to a pipe, and it would be lost when they are ended."""
    try:
        ours, theirs = os.openpty()
    except OSError:
        return os.pipe()
    tty.setraw(theirs)
    return ours, theirs


def _read(stream: int) -> bytes:
    try:
        return os.read(stream, 2**16)
    except OSError:  # how a terminal says that its other end is closed
        return b""


def _starts(line: bytes) -> list[float]:
    try:
        return [float(word) for word in line.split()[1:]]
    except ValueError:
        raise InputError(f"{line[:80].decode(errors='replace')!r} has more than numbers") from None


def _ending(status: int | None) -> str:
    if status is None:
        return "ran out of time"
    if status < 0:
        return f"crashed ({signal.strsignal(-status)})"
    return f"exited with code {status}" if status else "ended"

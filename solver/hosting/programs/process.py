"""A running program: what it prints, and how it is ended."""

import os
import selectors
import signal
import subprocess
import time
import tty
from contextlib import suppress
from pathlib import Path
from typing import Self

from solver.hosting.programs.lines import Lines
from solver.hosting.supervision import MB, Supervision
from solver.hosting.watchers import command_for, psutil_folder
from solver.support.launching import FIXED_HASHES

_TAIL_BYTES = 2000
# How long to wait for the last output. The full wait happens only if a process unknown to the
# supervisor keeps a stream open.
_DRAIN_SECONDS = 2
LONGEST_KILL_SECONDS = 10  # a process that is stuck in the kernel must not hold up the sweep


class Process:
    """A program and all its child processes, run under `supervisor.py`.

    Leaving the `with` block kills all these processes.

    The attributes that describe the program are brought up to date only by `read`.
    """

    def __init__(self, words: list[str], folder: Path, supervision: Supervision) -> None:
        self._log = supervision.log
        self.started_at: float | None = None  # on the monotonic clock
        self.start_error: int | None = None  # an errno
        self.status: int | None = None  # as in `subprocess`: negative for a signal
        # The statuses of the processes that outlived their parents and ended after SIGTERM.
        self.orphans_statuses: set[int] = set()
        self.cpu_seconds = 0.0  # known once `is_over` is true
        self.peak_memory_mb: float | None = None  # stays None if the run was too brief to measure
        self.signals_sent: set[int] = set()
        self.is_over = False  # whether all processes have ended and all their output has been read
        self.stdout_tail = self.stderr_tail = b""
        self.cut_line = b""  # an unfinished last line of stdout, which may have been cut short
        self._stdout_lines, self._stderr_lines = Lines(), Lines()

        self._stdout, child_stdout = _terminal()
        self._stderr, child_stderr = os.pipe()
        self._report, child_report = os.pipe()
        child_orders, orders = os.pipe()
        self._orders = os.fdopen(orders, "wb", buffering=0)
        self._streams = selectors.DefaultSelector()
        for stream in (self._report, self._stderr, self._stdout):
            self._streams.register(stream, selectors.EVENT_READ)
        limit = str(supervision.memory_limit_bytes)
        try:
            subprocess.run(
                command_for("supervisor.py", str(child_report), limit, psutil_folder(), *words),
                cwd=folder,
                env=os.environ | FIXED_HASHES,
                stdin=child_orders,
                stdout=child_stdout,
                stderr=child_stderr,
                pass_fds=[child_report],
                check=False,
            )
        finally:
            for stream in (child_stdout, child_stderr, child_report, child_orders):
                os.close(stream)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()
        deadline = time.monotonic() + LONGEST_KILL_SECONDS
        while not self.is_over and time.monotonic() < deadline:
            self.read(0.1)
        self._log(self._stderr_lines.rest())
        self._streams.close()
        for stream in (self._report, self._stderr, self._stdout):
            os.close(stream)

    def terminate(self) -> None:
        self.signals_sent.add(signal.SIGTERM)
        with suppress(BrokenPipeError):
            self._orders.write(b"t")

    def kill(self) -> None:
        if self.status is None:
            self.signals_sent.add(signal.SIGKILL)
        self._orders.close()

    def read(self, seconds: float) -> list[bytes]:
        """Waits up to `seconds` for output or a report, and returns any new lines of stdout."""
        is_supervisor_gone = self._report not in self._streams.get_map()
        # A terminal may deliver its last bytes a moment after their writer has ended.
        if is_supervisor_gone:
            seconds = _DRAIN_SECONDS if self._streams.get_map() else 0
        ready = {key.fd for key, _ in self._streams.select(seconds)}
        if self._report in ready:
            self._take_report(self._receive(self._report))
        if self._stderr in ready:
            data = self._receive(self._stderr)
            # Only whole lines are logged. Otherwise a line of stdout could land in the middle of a
            # line of stderr.
            self._log(b"".join(line + b"\n" for line in self._stderr_lines.add(data)))
            self.stderr_tail = (self.stderr_tail + data)[-_TAIL_BYTES:]
        if self._stdout in ready:
            data = self._receive(self._stdout)
            self.stdout_tail = (self.stdout_tail + data)[-_TAIL_BYTES:]
            return self._stdout_lines.add(data)
        self.is_over = is_supervisor_gone and not ready
        if self.is_over and (rest := self._stdout_lines.rest()):
            # A last line without a line end might have been cut short, so it counts only if the
            # program exited with code 0.
            if self.status == 0:
                return [rest]
            self._log(rest)
            self.cut_line = rest
        return []

    def _receive(self, stream: int) -> bytes:
        try:
            data = os.read(stream, 2**16)
        except OSError:  # how a terminal says that its other end is closed
            data = b""
        if not data:
            self._streams.unregister(stream)
        return data

    def _take_report(self, data: bytes) -> None:
        for kind, value in map(bytes.split, data.splitlines()):
            if kind == b"started":
                self.started_at = float(value)
            elif kind == b"error":
                self.start_error = int(value)
            elif kind == b"cpu":
                self.cpu_seconds = float(value)
            elif kind == b"peak":
                self.peak_memory_mb = int(value) / MB or None
            elif kind == b"orphan":
                self.orphans_statuses.add(int(value))
            else:
                self.status = int(value)


def _terminal() -> tuple[int, int]:
    """Opens a pseudo-terminal for stdout, because programs buffer what they print to a pipe."""
    try:
        reading_end, writing_end = os.openpty()
    except OSError:
        return os.pipe()
    tty.setraw(writing_end)
    return reading_end, writing_end

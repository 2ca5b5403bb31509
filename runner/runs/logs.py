"""Records what a user's code prints or logs during a run.

A worker redirects all its output into a file. The file survives a crash, and also receives the
output of compiled code and child processes. When a run happens in the caller's own process,
Milesweep must not redirect that process's output. Instead, text written to `sys.stdout` or
`sys.stderr` is copied to the log and is still shown.
"""

import ctypes
import io
import logging
import os
import sys
import threading
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Protocol, TextIO

from runner.display.escaping import printable_lines

KEPT_BYTES = 64 * 2**10
_MOST_BYTES_ON_DISK = 16 * KEPT_BYTES
_SECONDS_BETWEEN_TRIMS = 0.1
_PUNCH_HOLE = 3  # Linux's FALLOC_FL_PUNCH_HOLE, with FALLOC_FL_KEEP_SIZE


class Log(Protocol):
    """Where one run's output goes."""

    is_in_a_worker: bool

    def __enter__(self) -> None:
        """Empties the log, and then records everything that the `with` block prints."""

    def __exit__(self, *_: object) -> None: ...

    def add(self, data: bytes) -> None:
        """Appends the output of an external program to the log."""

    def tail(self) -> bytes: ...


class _Copied:
    """The log of a run in the caller's process."""

    is_in_a_worker = False

    def __init__(self) -> None:
        self._kept, self._terminal = bytearray(), sys.stderr

    def __enter__(self) -> None:
        self._originals, tee = (sys.stdout, sys.stderr), _Tee(self, sys.stderr)
        # A logging handler holds its own reference to a stream, so replacing `sys.stdout` and
        # `sys.stderr` does not affect it. Such handlers are switched to `tee` separately.
        self._streams = {
            handler: handler.stream
            for handler in _handlers()
            if handler.stream in self._originals or type(handler.stream) is _Tee
        }
        self._terminal, sys.stdout, sys.stderr = sys.stderr, tee, tee
        for handler in self._streams:
            handler.setStream(tee)

    def __exit__(self, *_: object) -> None:
        sys.stdout, sys.stderr = self._originals
        for handler, stream in self._streams.items():
            handler.setStream(stream)

    def keep(self, data: bytes) -> None:
        self._kept += data
        del self._kept[:-KEPT_BYTES]

    def add(self, data: bytes) -> None:
        self.keep(data)
        print(printable_lines(data.decode(errors="replace")), end="", file=self._terminal)

    def tail(self) -> bytes:
        return bytes(self._kept)


class _Tee(io.TextIOBase):
    """A stream that writes to a log and to stderr. Stdout is reserved for results."""

    encoding = "utf-8"

    def __init__(self, log: _Copied, terminal: TextIO) -> None:
        self._log, self._terminal = log, terminal

    def write(self, text: str) -> int:
        self._log.keep(text.encode(errors="backslashreplace"))
        return self._terminal.write(text)

    def flush(self) -> None:
        with suppress(ValueError):  # The terminal's stream might already be closed.
            self._terminal.flush()

    def __getattr__(self, name: str) -> object:
        return getattr(self._terminal, name)

    def fileno(self) -> int:
        return self._terminal.fileno()


def _handlers() -> "list[logging.StreamHandler[TextIO | _Tee]]":
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    handlers = (handler for logger in loggers for handler in getattr(logger, "handlers", ()))
    return [h for h in handlers if isinstance(h, logging.StreamHandler) and "stream" in vars(h)]


class _Redirected:
    """The log of a worker process. The worker's stdout and stderr both go to one file."""

    is_in_a_worker = True

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
        for number in (1, 2):
            os.dup2(self._file, number)
        self._libc, self._lock = ctypes.CDLL(None), threading.Lock()
        self._stream = open(  # noqa: SIM115  (the stream stays open as long as the worker lives)
            2, "w", buffering=1, encoding="utf-8", errors="backslashreplace", closefd=False
        )
        sys.stdout = sys.stderr = self._stream
        threading.Thread(target=self._keep_trimming, name="log", daemon=True).start()

    def __enter__(self) -> None:
        self._flush()
        if self._size():
            with self._lock:
                os.ftruncate(self._file, 0)

    def __exit__(self, *_: object) -> None:
        self._flush()

    def _flush(self) -> None:
        try:  # noqa: SIM105  (`suppress` would measurably slow a very short run)
            self._stream.flush()
        except (OSError, ValueError):  # a full disk, or a stream that the user closed
            pass
        self._libc.fflush(None)

    def add(self, data: bytes) -> None:
        with suppress(OSError):
            os.write(self._file, data)

    def tail(self) -> bytes:
        with self._lock:
            return tail_of(self._path) if self._size() else b""

    def _size(self) -> int:
        return os.lseek(self._file, 0, os.SEEK_END)

    def _keep_trimming(self) -> None:
        """Regularly discards all but the end of the log file, so that no run can fill the disk."""
        while True:
            time.sleep(_SECONDS_BETWEEN_TRIMS)
            with self._lock, suppress(OSError):
                status = os.fstat(self._file)
                if min(status.st_size, 512 * status.st_blocks) > _MOST_BYTES_ON_DISK:
                    self._free_first(status.st_size - KEPT_BYTES)

    def _free_first(self, count: int) -> None:
        """Frees the disk space of the file's first `count` bytes.

        If the system supports it, `fallocate` releases the bytes in place ("punches a hole").
        Otherwise the file is rewritten, and a line printed during the rewrite might be lost.
        """
        punch = getattr(self._libc, "fallocate", None)
        if not punch or punch(self._file, _PUNCH_HOLE, ctypes.c_int64(0), ctypes.c_int64(count)):
            tail = tail_of(self._path)
            os.ftruncate(self._file, 0)
            os.write(self._file, tail)


_workers_log: _Redirected | None = None


def redirect_to(path: Path) -> None:
    """Redirects all further output of this process into a file. Call this only in a worker."""
    global _workers_log
    _workers_log = _Redirected(path)


def new_log() -> Log:
    return _workers_log or _Copied()


def tail_of(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as stream:
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - KEPT_BYTES))
        return stream.read(KEPT_BYTES)
    return b""


def packed(log: bytes) -> bytes | None:
    """Compresses a log for the journal. An empty log becomes None."""
    return zlib.compress(log) if log else None


def unpacked(stored: bytes | None) -> str:
    return zlib.decompress(stored).decode(errors="replace") if stored else ""

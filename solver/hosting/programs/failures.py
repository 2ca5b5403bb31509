"""Decides whether a program's run has failed, and explains the cause and the remedy."""

import errno
import os
import re
import signal
import tempfile
from contextlib import suppress

from solver.errors import CommandFailed
from solver.hosting.programs.launch import Launch
from solver.hosting.programs.process import Process
from solver.support.validation import first_few

# A shell whose child dies of one of these signals exits with 128 plus the signal's number.
_FATAL = {
    getattr(signal, f"SIG{name}")
    for name in ("ABRT", "BUS", "FPE", "ILL", "KILL", "SEGV", "TERM", "XCPU")
}
_MOST_LISTED = 5
_NO_EXEC = getattr(os, "ST_NOEXEC", 0)  # only Linux has this flag
# The exit statuses of a process that stops when we signal it, whether or not a shell wraps it.
_OBEDIENT = {0, -signal.SIGTERM, 128 + signal.SIGTERM, -signal.SIGKILL, 128 + signal.SIGKILL}
# This matches how C, the shells, Python, Java, Node and others report a missing file.
_NOT_FOUND = re.compile(
    rb"no such file|not ?found|ENOENT|no module named|NoClassDefFound|does(n't| not) exist"
    rb"|(cannot|can't|could ?not|couldn't|unable to|failed to) (open|find|locate|access|load)",
    re.IGNORECASE,
)


def fault_of(process: Process, has_schedule: bool) -> str | None:
    """What went wrong with a program that has ended, or None."""
    status = process.status
    if process.start_error:
        return f"could not be started: {os.strerror(process.start_error)}"
    if status is None:
        return "could not be followed to its end"
    number = -status if status < 0 else status - 128 if status - 128 in _FATAL else None
    if number and number not in process.signals_sent:
        if number == signal.SIGKILL:
            return "was killed (SIGKILL), perhaps by the system for lack of memory"
        return _crash(number)
    if has_schedule:
        return None
    ending = bad_ending(process) or ("ran out of time" if process.signals_sent else "ended")
    return f"{ending} without printing a line like `starts 0 3 3 7`"


def bad_ending(process: Process) -> str | None:
    """Describes how a program ended, or None if it succeeded or just obeyed our signals."""
    if not process.signals_sent:
        return f"exited with code {process.status}" if process.status else None
    if signal.SIGTERM not in process.signals_sent:
        return None
    # SIGTERM ends a wrapper script at once, which leaves the real program an orphan. So the
    # orphans' exit statuses are checked too.
    for status in [process.status or 0, *sorted(process.orphans_statuses)]:
        if status not in _OBEDIENT:
            how = f"exited with code {status}" if status > 0 else _crash(-status)
            return f"{how} when it was told to stop (SIGTERM),"
    return None


def _crash(number: int) -> str:
    return f"crashed ({signal.strsignal(number)})"


def explained(fault: str, launch: Launch, process: Process) -> CommandFailed:
    """Builds the error for a fault, with its likely causes and the end of the program's output."""
    lines = [" ".join([f"{launch.name} {fault}.", *_causes(launch, process)])]
    for name, tail in (("stdout", process.stdout_tail), ("stderr", process.stderr_tail)):
        if text := tail.decode(errors="replace").strip():
            lines += [f"Its {name} ends:", text]
    # Temporary paths are removed, so that runs with the same failure get the same message and are
    # listed together.
    message = "\n".join(lines).replace(str(launch.folder), ".").replace(f"{launch.root}/", "")
    return CommandFailed(message)


def _causes(launch: Launch, process: Process) -> list[str]:
    for word in launch.words:
        first_line = _first_line(launch, word)
        is_run_by_a_shell = word.endswith(".sh") or (
            word == launch.name and first_line.startswith(b"#!")
        )
        if is_run_by_a_shell and first_line.endswith(b"\r\n"):
            return [f"{word} has Windows line ends (CRLF); save it with Unix ones."]
    if process.start_error == errno.EACCES and os.statvfs(launch.root).f_flag & _NO_EXEC:
        return [
            f"It runs from a copy under {tempfile.gettempdir()}, which is mounted noexec; set "
            "TMPDIR to a folder that is not."
        ]
    if process.start_error == errno.ENOEXEC:
        return ["It is a script without a #! line, or was built for another kind of machine."]
    if process.start_error == errno.ENOENT:
        line = _first_line(launch, launch.name)
        needed = line[2:].decode(errors="replace").strip() if line[:2] == b"#!" else "its loader"
        return [f"This machine lacks {needed}."]
    if not _NOT_FOUND.search(process.stdout_tail + b"\n" + process.stderr_tail):
        return []
    names = sorted(launch.files.sent)
    listing = first_few(names, _MOST_LISTED)
    folder = f"a fresh folder with only {listing}" if names else "a fresh, empty folder"
    return [f"It ran in {folder}; list whatever else it needs in the configuration's `files`."]


def _first_line(launch: Launch, word: str) -> bytes:
    with suppress(OSError, ValueError):
        if (launch.folder / word).is_file():
            with (launch.folder / word).open("rb") as stream:
                return stream.readline(500)
    return b""

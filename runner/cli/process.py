"""What every command shares: its messages, its errors, its interruption and its exit code."""

import atexit
import gc
import io
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import typer

from runner.cli.full_disk import reporting_a_full_disk
from runner.display.escaping import printable_lines
from runner.display.library_logs import quiet_libraries

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
# Importing and compiling create millions of long-lived objects. At Python's default threshold of
# 700, the garbage collector would scan those objects again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def say(message: str) -> None:
    with suppress(OSError):  # If stderr cannot be written, the exit code still tells what happened.
        print(printable_lines(message), file=sys.stderr)


@contextmanager
def resumable(command: str = "the same command again") -> Iterator[None]:
    """On Ctrl-C or SIGTERM, tells the user how to resume, and exits with `INTERRUPTED`."""
    from runner.sweep.signals import stopping_on_signals

    try:
        # Signal handling begins before the command's imports, because the imports are slow.
        with stopping_on_signals():
            yield
    except KeyboardInterrupt:
        say(f"Interrupted. Run {command} to resume.")
        raise typer.Exit(INTERRUPTED) from None


def finish(folder: Path, failures: str) -> None:
    """Says where the results are, and exits with an error if any run failed."""
    say(f"Results are in {folder}; open {folder / 'report.html'} for the report.")
    if failures:
        say(failures)
        raise typer.Exit(FAILED)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    say(f"warning: {message}")


def run_command(app: typer.Typer) -> None:
    """Runs the command. An error that the user can fix is printed without a traceback."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    warnings.showwarning = _show_warning
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with quiet_libraries(), reporting_a_full_disk():
            app(prog_name="milesweep")
    except Exception as error:
        from runner.errors import SweepError
        from solver.errors import InputError

        if not isinstance(error, InputError | SweepError):
            raise
        say(f"error: {error}")
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    finally:
        # At exit, Ctrl-C is set to end the process at once. With Python's own handler, a Ctrl-C
        # during shutdown would print a traceback.
        atexit.register(signal.signal, signal.SIGINT, signal.SIG_DFL)

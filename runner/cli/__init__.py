"""The `milesweep` command."""

import os
import sys

__all__ = ["main"]


def main() -> None:
    """Runs the command. It imports nothing of size until the process is known to be fit."""
    if sys.platform == "win32":
        sys.exit("error: Milesweep does not run on Windows itself; install it under WSL")
    _restart_with_fixed_hashes()
    from runner.cli import commands

    commands.main()


def _restart_with_fixed_hashes() -> None:
    """Replaces this process by one in which a set of strings has the same order as in a worker.

    Python draws the seed of its hashes as it starts, so nothing later can set it.
    """
    arguments, variables = sys.argv[1:], dict(os.environ)
    start = sys.orig_argv[1 : len(sys.orig_argv) - len(arguments)]
    # A program that calls `main` with arguments of its own making must keep its process.
    is_the_command = bool(arguments) and sys.orig_argv[1:] == start + arguments
    if not is_the_command or not sys.flags.hash_randomization:
        return
    if "-E" in start:  # pipx adds this flag, which has Python ignore all of its variables.
        start.remove("-E")
        variables = {
            name: value for name, value in variables.items() if not name.startswith("PYTHON")
        }
    elif sys.flags.ignore_environment:
        return
    # This repeats `FIXED_HASHES` of solver.support.launching, which takes long to import.
    variables["PYTHONHASHSEED"] = "0"
    os.execve(sys.executable, [sys.executable, *start, *arguments], variables)

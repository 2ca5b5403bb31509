"""The `milesweep` command."""

import os
import sys

__all__ = ["main"]


def main() -> None:
    """Runs the command. Checks the platform and fixes the hash seed before any slow import."""
    if sys.platform == "win32":
        sys.exit("error: Milesweep does not run on Windows itself; install it under WSL")
    _restart_with_fixed_hashes()
    from runner.cli import commands, process

    process.run_command(commands.app)


def _restart_with_fixed_hashes() -> None:
    """Restarts Python with the workers' hash seed, so that sets of strings have the same order.

    Python chooses its hash seed as it starts, so a running process cannot change the seed.
    """
    arguments, variables = sys.argv[1:], dict(os.environ)
    python_arguments = sys.orig_argv[1 : len(sys.orig_argv) - len(arguments)]
    # A program that sets `sys.argv` and calls `main` itself must not be restarted.
    is_the_command = bool(arguments) and sys.orig_argv[1:] == python_arguments + arguments
    if not is_the_command or not sys.flags.hash_randomization:
        return
    # pipx adds -E, which makes Python ignore PYTHONHASHSEED and every other PYTHON* variable.
    if "-E" in python_arguments:
        python_arguments.remove("-E")
        variables = {
            name: value for name, value in variables.items() if not name.startswith("PYTHON")
        }
    elif sys.flags.ignore_environment:
        return
    # This value is copied from `solver.support.launching.FIXED_HASHES`, because that module is slow
    # to import.
    variables["PYTHONHASHSEED"] = "0"
    os.execve(sys.executable, [sys.executable, *python_arguments, *arguments], variables)

"""The `milesweep` command."""

from runner.cli.commands import main

__all__ = ["main"]

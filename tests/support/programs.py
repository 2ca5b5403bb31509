"""Outside programs for tests to run."""

from pathlib import Path

TWO = '[[instances]]\npath = "two.csv"'
# Of its two children, one leaves the process group and loses its parent.
ORPHANS = "(setsid sleep 99 & echo $! >> {0}/pids); sh -c 'echo $$ >> {0}/pids; exec sleep 99'"


def command(name, line, more=""):
    return f'\n[[configs]]\nname = "{name}"\nalgorithm = "command"\ncommand = "{line}"\n{more}\n'


def pids():
    """The processes that `ORPHANS` has started."""
    return Path("pids").read_text().split() if Path("pids").exists() else []

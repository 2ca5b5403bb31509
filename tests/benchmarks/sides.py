"""This checkout and another commit, as two contestants in one benchmark."""

import compileall
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import common
from tests.support.data import ROOT

SIDES = []  # ours, and then theirs


class Contestant:
    def __init__(self, tree):
        for package in ("runner", "solver"):
            compileall.compile_dir(Path(tree, package), quiet=1)  # as installing would
        self.environment = {**os.environ, "PYTHONPATH": str(tree)}
        self._process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("contestant.py")],
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def solve(self, project, algorithm, **options):
        """CPU seconds of the call, seconds of the search, schedules, and the starts."""
        fields = project.durations, project.demands, project.capacities, project.successors
        pickle.dump((fields, algorithm, options), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def main(description, sections):
    """Takes the other commit from the command line, and runs the sections."""
    if len(sys.argv) < 2:
        sys.exit(description)
    with tempfile.TemporaryDirectory() as other:
        archive = subprocess.check_output(["git", "archive", sys.argv.pop(1)], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
        SIDES.extend([Contestant(ROOT), Contestant(other)])
        common.main(description, sections)

"""What Milesweep says on systems that cannot run all of it."""

import runpy

import pytest

import solver
from solver.errors import MilesweepWarning
from solver.hosting.functions.metering import Meter
from solver.hosting.supervision import Supervision
from tests.support.sweeps import milesweep


def test_windows_is_pointed_to_wsl(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    assert milesweep("run", "quick").code.endswith("install it under WSL")
    with pytest.raises(ImportError, match="install it under WSL"):
        runpy.run_path(solver.__file__)


def test_a_limit_that_cannot_be_enforced_gets_a_warning(monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    with pytest.warns(MilesweepWarning, match="memory_limit_mb is not enforced for functions"):
        Meter(Supervision(print, memory_limit_mb=100))


def test_a_function_runs_without_the_clock_that_only_linux_has(monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    monkeypatch.delattr("time.CLOCK_BOOTTIME", raising=False)
    project = solver.Project([3], [[]], [], [[]])
    result = solver.solve(project, lambda problem, rng: problem.evaluate([0]), objective="makespan")
    assert result.makespan == 3

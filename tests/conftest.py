import os
import sys
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, settings

import tests.support.data  # noqa: F401  (it notes the real data folder, which tests then hide)

# Without cached bytecode, each of the many processes that the tests start would compile Ray anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever of our modules have been imported. Its examples
# would then depend on the tests that ran earlier, and it has no setting against that. A version
# without these private names still runs the tests, though with examples that vary.
with suppress(ImportError):
    from hypothesis.internal.conjecture import providers
    from hypothesis.internal.conjecture.providers import _local_constants

    providers._get_local_constants = lambda: _local_constants


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is slow if it needs several nodes."""
    for item in items:
        if {"cluster", "hosts"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _isolated(monkeypatch, tmp_path):
    """No test joins a developer's cluster, reads their PSPLIB, or writes into the checkout."""
    ours = ("RAY_ADDRESS", "MILESWEEP_WAIT_SECONDS", "MILESWEEP_HEAD_ADDRESS")
    for name in (*ours, *(name for name in os.environ if name.startswith("SLURM"))):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "user-data"))
    monkeypatch.setenv("MILESWEEP_PSPLIB_URL", "http://127.0.0.1:9")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    # Another `python3` may be a wrapper that takes much of a program's budget to start.
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def patient(monkeypatch):
    """A program has ample time to answer SIGTERM, however busy the machine is."""
    monkeypatch.setattr("solver.hosting.programs.following._ANSWER_SECONDS", 60)


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing is most of a tiny sweep's time, and has tests of its own."""
    monkeypatch.setattr("runner.report.figures.catalogue.drawings", lambda *_: [])

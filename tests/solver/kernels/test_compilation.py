"""Each test here compiles in a process of its own."""

import errno
import os
import shutil
import subprocess
import sys
from unittest import mock

import pytest

from solver.kernels.language import cache, jit
from solver.kernels.language.cache import NOTICE
from tests.support.data import ROOT

DECODE = (
    "import solver; project = solver.Project([3], [[]], [], [[]]); "
    "print(solver.solve(project, 'random', objective='makespan').value)"
)


def _python(code, cache, **environment):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), **environment}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-B", "-c", code], env=environment, **pipes)


@pytest.mark.slow
def test_compiles_once_under_a_lock_and_again_after_a_callee_changes(tmp_path):
    shutil.copytree(ROOT / "solver", "solver", ignore=shutil.ignore_patterns("__pycache__"))
    before = set(tmp_path.glob("solver/**/*"))
    said = [process.communicate() for process in [_python(DECODE, "cache") for _ in range(2)]]
    assert sorted(said) == [("3.0\n", ""), ("3.0\n", f"{NOTICE}\n")]
    assert set(tmp_path.glob("solver/**/*")) == before, "the package's folder may be read-only"

    shutil.copytree("solver", "elsewhere/solver")
    elsewhere = _python(f"import sys; sys.path[0] = 'elsewhere'; {DECODE}", "cache")
    assert elsewhere.communicate() == ("3.0\n", "")

    callee = tmp_path / "solver/kernels/scoring/objective.py"
    callee.write_text(callee.read_text().replace("    return score\n", "    return 2 * score\n"))
    assert _python(DECODE, "cache").communicate() == ("6.0\n", f"{NOTICE}\n")

    for damaged in tmp_path.glob("cache/**/*bc"):
        damaged.write_bytes(b"damaged")
    assert _python(DECODE, "cache").communicate()[0] == "6.0\n"


@pytest.mark.parametrize("error", ["ENOLCK", "ENOSYS", "EWOULDBLOCK"])
def test_the_cache_does_without_locks(error, monkeypatch, tmp_path):
    """The last stands for a holder that never lets go."""
    flock = mock.Mock(side_effect=OSError(getattr(errno, error), error))
    monkeypatch.setattr("fcntl.flock", flock)
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(cache, "_LONGEST_WAIT_SECONDS", 0.1)
    monkeypatch.setattr(cache, "_patient", True)
    assert jit.Entry(_double)(21) == 42 and flock.called
    flock.reset_mock()
    assert jit.Entry(_double)(4) == 8 and not flock.called


def _double(number: int) -> int:
    return 2 * number


@pytest.mark.slow
def test_a_generic_cpu_gives_the_same_results_and_no_index_is_out_of_bounds(tmp_path):
    tests = ["test_golden.py", "kernels/test_shortcuts.py", "kernels/test_decoders.py"]
    arguments = [
        "-q",
        "-n0",
        "-x",
        "-p",
        "no:cacheprovider",
        *(str(ROOT / "tests/solver" / t) for t in tests),
    ]
    process = _python(
        f"import pytest, sys; sys.exit(pytest.main({arguments}))",
        tmp_path,
        NUMBA_CPU_NAME="generic",
        NUMBA_BOUNDSCHECK="1",
    )
    said = process.communicate()
    assert process.returncode == 0, said

import sys
from pathlib import Path

import numba
import pytest

import solver
from solver.errors import CommandFailed
from tests.support.projects import SMALL


def _metrics(record):
    def search(problem, rng):
        problem.evaluate(problem.random_order(rng))
        record(problem)

    return solver.solve(SMALL, search).metrics


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (lambda p: p.record("two words", 1), "'two words' will not do"),
        (lambda p: p.record("1st", 1), "does not begin with a digit"),
        (lambda p: p.record("x" * 41, 1), "up to 40 letters"),
        (lambda p: p.record(best="7"), "finite number, and that of 'best' is '7'"),
        (lambda p: p.record(best=float("nan")), "finite number"),
        (lambda p: p.record(best=10**400), "finite number"),
        (lambda p: p.record("best"), "that of 'best' is None"),
        (lambda p: p.record(**{f"m{k}": k for k in range(33)}), "at most 32 metrics, and 'm32'"),
    ],
)
def test_wrong_metrics(record, message):
    with pytest.raises(ValueError, match=message):
        _metrics(record)


def test_the_last_value_stands_whether_it_came_from_python_or_compiled_code():
    @numba.njit
    def put(problem, name, value):
        problem.record(name, value)

    def record(problem):
        problem.record(name=1, value=1)
        put(problem, "name", 2.0)
        put(problem, "names", 3.0)
        problem.record(names=4)

    assert _metrics(record) == {"name": 2, "value": 1, "names": 4}
    for name, value, message in (("a b", 1.0, "will not do"), ("a", float("inf"), "finite")):
        with pytest.raises(ValueError, match=message):
            _metrics(lambda problem: put(problem, name, value))  # noqa: B023
    with pytest.raises(ValueError, match="at most 32"):
        _metrics(lambda problem: [put(problem, f"m{k}", 1.0) for k in range(33)])


def test_a_programs_wrong_metric():
    Path("p.py").write_text("print('starts 0 0 3 3 5 7\\nmetric restarts many')")
    with pytest.raises(CommandFailed, match=r"wrong line: .* that of 'restarts' is 'many'"):
        solver.solve(SMALL, "command", command=f"{sys.executable} p.py")

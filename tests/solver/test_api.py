import signal
import subprocess
import sys
import threading
from dataclasses import replace

import pytest

from solver import Milestone, Project, add_milestones, decode, solve
from solver.algorithms.session import Session
from solver.errors import InputError
from tests.support.projects import SMALL, generated
from tests.support.searches import untimed
from tests.support.sweeps import wait_until

ALGORITHMS = [
    ("random", {}),
    ("ga", {}),
    ("sa", {}),
    ("sa", {"move": "random-move"}),
    ("hybrid", {}),
]


def test_the_worked_example_of_the_objective():
    milestones = [Milestone(str(j), deadline, [j]) for j, deadline in enumerate([15, 9, 12])]
    project = Project([10] * 3, [[]] * 3, [], [[]] * 3, milestones)
    schedule = decode(project, [0, 1, 2])
    assert schedule.protections == (0.5, -0.1, 0.2)
    assert (schedule.value, schedule.on_time) == (pytest.approx(0.6), False)
    assert decode(project, [0, 1, 2], weights=[1, 0, 0]).value == -0.1


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([0, 1, 2], "each of the 6 activities"),
        ([0, 1, 2, 3, 4, 5.0], "as integers"),
        ([0, 1, 2, 3, 4, 4], "4 appears twice"),
        ([0, 1, 2, 3, 4, -1], "no activity -1"),
        ([0, 3, 1, 2, 4, 5], "3 comes before its predecessor 1"),
    ],
)
def test_decode_refuses(order, message):
    with pytest.raises(InputError, match=message):
        decode(SMALL, order)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithm": "gaa"}, "did you mean 'ga'"),
        ({"algorithm": "sa", "mvoe": "swap"}, "did you mean 'move'"),
        ({"algorithm": "ga", "mutation": "swap-all"}, "should be 'insert', 'swap'"),
        ({"algorithm": "ga", "mutation_rate": 1.5}, "less than or equal to 1"),
        ({"algorithm": "ga", "elites": 20}, "no room for children"),
        ({"algorithm": "sa", "start_temperature": 1, "end_temperature": 2}, "lower it"),
        ({"steps": 5, "seconds": 1}, "exactly one"),
        ({"steps": 0}, "greater than or equal to 1"),
        ({"seed": -1}, "seed = -1"),
        ({"weights": [1, 2, 3, 4]}, "non-increasing"),
        ({"weights": [1]}, "1 weights for 4 milestones"),
        ({"objective": "cost"}, "unknown objective"),
        ({"algorithm": "cp-sat"}, "budget in seconds"),
    ],
)
def test_solve_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(SMALL, **arguments)


@pytest.mark.parametrize(("algorithm", "params"), ALGORITHMS)
@pytest.mark.parametrize("count", [1, 2, 19, 21, 22, 23, 333])
def test_budgets_are_spent_exactly(algorithm, params, count):
    project = generated(60)
    assert solve(project, algorithm, steps=count, **params).steps == count
    assert solve(project, algorithm, schedules=count, **params).schedules == count


@pytest.mark.parametrize(("algorithm", "params"), ALGORITHMS)
def test_a_seconds_budget_scores_at_least_one_schedule_and_ends(algorithm, params):
    assert solve(generated(), algorithm, seconds=1e-9, **params).schedules == 1
    assert solve(generated(), algorithm, seconds=0.02, **params).seconds >= 0.02


def test_all_moves_score_many_schedules_a_step():
    assert solve(generated(), "sa", move="insert-all", steps=1000).schedules > 3000


def test_defaults():
    project = generated()
    explicit = solve(add_milestones(project), "hybrid", seed=1, schedules=20_000)
    assert untimed(solve(project)) == untimed(explicit)


def test_a_run_depends_on_the_seed_and_not_on_names():
    project = generated()
    first = untimed(solve(project, "sa", steps=200))
    assert untimed(solve(replace(project, name="other"), "sa", steps=200)) == first
    assert solve(project, "sa", steps=200, seed=2).starts != first.starts


def test_makespan_ignores_milestones():
    project = generated()
    results = [
        untimed(solve(p, "ga", objective="makespan"))
        for p in (project, add_milestones(project, slack=0))
    ]
    assert results[0] == results[1]
    assert (results[0].value, results[0].on_time, results[0].deadlines) == (
        results[0].makespan,
        True,
        (),
    )


def test_the_trace_ends_at_the_result_and_is_true_along_the_way():
    result = solve(generated(60), "random", schedules=5000)
    assert (result.trace_schedules[0], result.trace_values[-1]) == (1, result.value)
    for count, value in zip(result.trace_schedules, result.trace_values, strict=True):
        assert solve(generated(60), "random", schedules=count).value == value


def test_imports_nothing_heavy():
    code = "import sys, solver; print({'ray', 'pandas', 'numba', 'runner'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_an_interruption_ends_a_search_of_few_but_long_steps(monkeypatch):
    project = add_milestones(generated(300))
    solve(project, "sa", steps=1)
    before = threading.active_count()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    # The signal goes to the timer's thread, so it does not wake the main thread by itself.
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    start_clock = Session.start_clock
    monkeypatch.setattr(Session, "start_clock", lambda self: start_clock(self) or timer.start())
    with pytest.raises(KeyboardInterrupt) as stop:
        solve(project, "sa", move="insert-all", decoder="parallel", steps=16_000)
    session = next(entry.locals["self"] for entry in stop.traceback if entry.name == "run_compiled")
    wait_until(lambda: threading.active_count() <= before)
    assert session.effort.steps < 16_000

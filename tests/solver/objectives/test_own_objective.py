"""A user's own objective in `solve` and `decode`."""

import re
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given, settings

import solver
from solver.errors import InputError
from solver.model.operators import MOVES
from tests.support import plain
from tests.support.data import ROOT
from tests.support.objectives import delays, delays_in_python, makespan, plain_delays
from tests.support.projects import SEEDS, SMALL, awkward, generated
from tests.support.searches import untimed

PROJECT = solver.add_milestones(generated(30), slack=0.0)
SEARCHES = [
    ("random", {}),
    ("random", {"decoder": "parallel"}),
    *(("sa", {"move": move}) for move in MOVES),
    *(("ga", {"selection": selection}) for selection in ("rank", "roulette")),
]


def _minimized(function, data=None):
    return solver.objective("minimize", data=data)(function)


@pytest.mark.parametrize(("algorithm", "params"), SEARCHES)
def test_the_makespan_as_an_own_objective_gives_the_built_in_runs(algorithm, params):
    own, built_in = (
        solver.solve(PROJECT, algorithm, objective=objective, steps=300, **params)
        for objective in (makespan, "makespan")
    )
    for field in ("starts", "value", "schedules", "trace_schedules", "trace_values"):
        assert getattr(own, field) == getattr(built_in, field)


@pytest.mark.parametrize("algorithm", ["sa", "ga", "hybrid", "rule"])
def test_compiled_and_plain_give_the_same_run(algorithm):
    compiled, in_python = (
        untimed(solver.solve(PROJECT, algorithm, objective=objective, schedules=1500))
        for objective in (delays, delays_in_python)
    )
    assert compiled == in_python and compiled.value == plain_delays(PROJECT, compiled.starts)


@settings(max_examples=25)
@given(SEEDS)
def test_the_best_list_of_a_tiny_project_is_found(seed):
    project = awkward(seed, 5, lengths=(3, 10))
    best = max(plain_delays(project, plain.serial(project, o)) for o in plain.all_orders(project))
    for algorithm, params in [("random", {}), ("ga", {}), ("sa", {"start_temperature": 50})]:
        result = solver.solve(project, algorithm, objective=delays, schedules=4000, **params)
        assert result.value == best
    # `hybrid` also scores its backward passes, whose delays no list gives.
    result = solver.solve(project, objective=delays, schedules=4000)
    assert result.value == plain_delays(project, result.starts) >= best


def test_the_value_alone_ranks_and_on_time_only_describes():
    late = solver.objective("maximize")(lambda schedule: schedule.completions.sum())
    project = solver.add_milestones(PROJECT, slack=0.1)
    assert solver.solve(project, "random", schedules=300).on_time
    result = solver.solve(project, "random", objective=late, schedules=300)
    assert not result.on_time and result.value == sum(result.completions)


@settings(max_examples=25)
@given(SEEDS)
def test_justify_keeps_the_better_schedule(seed):
    project = awkward(seed, 13, lengths=(3, 10))
    before, after = (
        solver.solve(project, "rule", objective=delays, justify=flag) for flag in (False, True)
    )
    assert after.value == plain_delays(project, after.starts) >= before.value

    def search(problem, rng):
        order = problem.random_order(rng)
        first = problem.evaluate(order)
        order, value = problem.justify(order)
        assert value == max(first, problem.last.value) == problem.evaluate(order)

    solver.solve(project, search, objective=delays)


def test_a_program_is_scored_by_it():
    Path("late.py").write_text("print('starts 0 0 3 3 5 7')\nprint('starts 0 0 3 9 5 13')")
    objective = solver.objective("maximize")(lambda schedule: schedule.starts[3])
    result = solver.solve(
        SMALL, "command", command=f"{sys.executable} late.py", objective=objective
    )
    assert (result.value, result.schedules) == (9, 2)


def _everything(schedule, data):
    table, rate, count, flags = data
    project, total = schedule.project, rate * count + table[1, 0] + flags.sum()
    total += (project.durations * 2).sum() + project.demands[1, 0] + project.capacities[-1]
    total += project.critical_path + project.earliest_finishes[2] + project.topological_order[3]
    for number, milestone in enumerate(project.milestones):
        total += milestone.deadline - schedule.deadlines[number] + milestone.activities[0]
        total += project.works[number] + len(project.needs[number])
    return total + len(project.successors[0]) + len(project.predecessors[-1]) + schedule.makespan


@pytest.mark.parametrize("wrap", [numba.njit, lambda function: function], ids=["njit", "plain"])
def test_it_sees_the_project_and_each_kind_of_data(wrap):
    def data(_):
        return np.arange(4, dtype=np.uint8).reshape(2, 2).T, 0.5, 6, [True, False, True]

    project = SMALL.with_milestones([solver.Milestone("roof", 9, [3])])
    schedule = solver.decode(project, range(6), objective=_minimized(wrap(_everything), data))
    assert schedule.value == (3 + 1 + 2) + (20 + 2 + 12) + (7 + 2 + 3) + (3 + 7 + 3) + (2 + 2 + 7)


def _writes_starts(schedule, data):
    schedule.starts[0] = 1
    return 0


def _writes_data(schedule, data):
    data[0] = 1
    return 0


def _unlocks_starts(schedule, data):
    schedule.starts.flags.writeable = True
    return 0


def _writes_project(schedule, data):
    schedule.project.durations[0] = 1
    return 0


@pytest.mark.parametrize(
    "function",
    [_writes_starts, _writes_data, _unlocks_starts, _writes_project, numba.njit(_writes_data)],
)
def test_it_cannot_change_what_it_is_given(function):
    line = getattr(function, "py_func", function).__code__.co_firstlineno + 1
    with pytest.raises(InputError, match=rf"(?s)objective .*{function.__name__}.*line {line}\b"):
        solver.solve(SMALL, "sa", objective=_minimized(function, lambda _: np.zeros(2)))


def _fails_later(schedule):
    return 1 / (schedule.makespan % 7)


def _subtracts_in_place(schedule):
    late = schedule.completions
    late -= schedule.deadlines
    return late.sum()


def test_a_compiled_value_that_python_does_not_confirm_is_refused():
    rates = np.ones(1)
    objective = _minimized(numba.njit(lambda schedule: rates[0] * schedule.makespan))
    assert solver.decode(SMALL, range(6), objective=objective).value == 7
    rates[0] = 2
    with pytest.raises(InputError, match=r"value is 7\.0, but the schedule gives 14\.0"):
        solver.decode(SMALL, range(6), objective=objective)
    with pytest.raises(InputError, match="keeps the globals"):
        solver.solve(SMALL, "rule", objective=objective)


def _stubborn(problem, rng):
    while True:
        try:
            problem.evaluate(problem.random_order(rng))
        except Exception:
            continue


@pytest.mark.parametrize("function", [_fails_later, numba.njit(_fails_later)])
def test_an_exception_fails_the_run_and_names_the_line(function):
    line = _fails_later.__code__.co_firstlineno + 1
    for algorithm in ("random", "hybrid", _stubborn):
        with pytest.raises(InputError, match=f"_fails_later raised ZeroDivisionError.*line {line}"):
            solver.solve(PROJECT, algorithm, objective=_minimized(function))


@pytest.mark.parametrize(
    "value", [np.nan, -np.inf, np.float32("inf"), None, "3", 10**400, np.ones(2), 1j]
)
def test_a_value_that_is_no_finite_number_fails_the_run(value):
    with pytest.raises(InputError, match=r"<lambda> returned .* must return a finite number"):
        solver.decode(SMALL, range(6), objective=_minimized(lambda schedule: value))


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (_fails_later, r"_fails_later \(.*py, line \d+\) is no objective yet"),
        (_minimized(_writes_data), r"line \d+\) cannot be called as _writes_data\(schedule\)"),
        (_minimized(_fails_later, len), r"cannot be called as _fails_later\(schedule, data\)"),
        (_minimized(_writes_data, lambda _: {1: 2}), r"line \d+\), cannot be stored: \{1: 2\}"),
        (_minimized(_writes_data, lambda _: [[1], []]), "rows differ in length"),
        (_minimized(_writes_data, lambda _: np.zeros(2**17 + 1)), "past the limit of 1 MiB"),
        (_minimized(_writes_data, lambda p: p.nothing), r"(?s)could not be made.*p\.nothing"),
        (_minimized(numba.njit(lambda s: s.starts)), r"line \d+\) returns .* one number"),
        (_minimized(numba.njit(lambda s: s.strats[0])), r"(?s)numba cannot compile.*strats"),
        (
            _minimized(numba.njit(lambda s: np.einsum("i->", s.starts))),
            r"(?s)remove @numba.njit.*line \d+",
        ),
        (_minimized(numba.njit(_subtracts_in_place)), r"read-only.*\.copy\(\).*late -= "),
        (numba.njit(makespan), "has a decorator above @solver.objective"),
    ],
)
def test_bad_input_names_the_cause(objective, message):
    with pytest.raises(InputError, match=message):
        solver.solve(SMALL, objective=objective)


def test_the_decorator_and_settings_are_checked():
    with pytest.raises(InputError, match="needs its direction"):
        solver.objective(_fails_later)
    with pytest.raises(InputError, match="not 'min'"):
        solver.objective("min")
    with pytest.raises(InputError, match="weights belong to the protection"):
        solver.solve(PROJECT, objective=makespan, weights=[1, 1, 1, 1])


def test_cp_sat_is_refused():
    pytest.importorskip("ortools")
    with pytest.raises(InputError, match="cp-sat cannot optimise"):
        solver.solve(SMALL, "cp-sat", objective=makespan, seconds=1)


def test_the_manuals_example_by_its_files_name():
    page = (ROOT / "docs/own-objective.md").read_text("utf-8")
    Path("penalty.py").write_text(re.findall(r"```python\n(.*?)```", page, re.S)[0])
    project = SMALL.with_milestones([solver.Milestone("roof", 4, [3])])
    schedule = solver.decode(project, range(6), objective="penalty.py:penalty")
    assert schedule.objective == "penalty.py:penalty" and not schedule.on_time
    assert schedule.value == pytest.approx(3 * 0.7)

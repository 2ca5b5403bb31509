"""The objectives `chance` and `expected-makespan`."""

import itertools
import sys
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given, settings

import solver
from solver.algorithms.uncertain_session import UncertainSession
from solver.model.budget import Budget
from solver.model.uncertainty import StressOptions, Uncertainty
from solver.objectives import registry
from solver.objectives.problem import ProblemDefinition
from tests.support import plain
from tests.support.projects import SEEDS, SMALL, awkward, generated
from tests.support.scenarios import drawn, unpacked

OBJECTIVES = ["chance", "expected-makespan"]
POLICIES = ["in-order", "greedy"]
G30 = solver.add_milestones(generated(30), slack=0.2)


def _finishes(project, order, durations, policy):
    starts = plain.carried_out(project, [0] * len(order), durations, policy, order)
    return [start + duration for start, duration in zip(starts, durations, strict=True)]


def _least_reserve(project, finishes):
    """The least share of a deadline that is left."""
    return min(
        (m.deadline - max(finishes[j] for j in m.activities)) / max(m.deadline, 1)
        for m in project.milestones
    )


def _tested(project, result, policy="in-order", **more):
    outcome = solver.stress(project, result.starts, policy=policy, order=result.order, **more)
    return outcome.on_time_share if result.objective == "chance" else outcome.mean_makespan


def _sampler(problem, rng):
    while True:
        problem.evaluate(problem.random_order(rng))


@pytest.mark.parametrize("objective", OBJECTIVES)
@settings(max_examples=15)
@given(seed=SEEDS)
def test_value_plan_and_training_score_equal_plain_python(objective, seed):
    project, policy = awkward(seed, 1 + seed % 12), POLICIES[seed % 2]
    options = {"policy": policy, "scenarios": 9, "seed": seed}
    uncertainty = Uncertainty(**options, training=5)
    result = solver.solve(
        project, "random", objective=objective, uncertainty=dict(uncertainty), steps=3
    )
    order, size = list(result.order), len(project.durations)
    assert result.starts == plain.carried_out(project, order, project.durations, policy, order)

    problem = ProblemDefinition.of(project, registry.named(objective).under(uncertainty))
    training = UncertainSession(problem, Budget(steps=1), 1).training
    trained = unpacked(training.blocks, 5, size, training.simulation.ticks)
    tested = drawn(project, StressOptions(**options))
    assert not any(scenario in tested for scenario in trained)
    test, train = (
        [_finishes(project, order, d, policy) for d in some] for some in (tested, trained)
    )
    if objective == "chance":
        value = np.mean([_least_reserve(project, finishes) >= 0 for finishes in test])
        reserves = np.array([_least_reserve(project, finishes) for finishes in train], float)
        score = np.mean(0.5 + reserves / (2 * (0.04 + abs(reserves))))
    else:
        value, score = (float(np.mean(list(map(max, some)))) for some in (test, train))
    assert (result.value, result.trace_values[-1]) == pytest.approx((value, score))
    assert (result.steps, result.schedules) == (3, 15)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("policy", POLICIES)
def test_hybrid_finds_the_best_list_of_a_tiny_project(objective, policy):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        successors = [[3], [4], [], [], [], []]
        project = solver.Project(
            rng.integers(1, 10, 6), rng.integers(1, 5, (6, 1)), [5], successors
        )
        project = solver.add_milestones(project, count=2, slack=0.2)
        options = {"policy": policy, "scenarios": 4000}
        found = solver.solve(project, objective=objective, uncertainty=options, schedules=100_000)
        values = [
            _tested(project, replace(found, order=order), **options)
            for order in itertools.permutations(range(6))
            if plain.is_valid(project, order)
        ]
        # The best on these very scenarios may owe a little to luck.
        if objective == "chance":
            assert max(values) - 0.01 <= found.value <= max(values) > min(values) + 0.1
        else:
            assert 1.003 * min(values) >= found.value >= min(values) < 0.98 * max(values)


def test_a_search_gains_nothing_by_overfitting():
    """On one scenario it finds lists far shorter than they will be, and is given the truth."""
    values = {}
    for training in (1, 64):
        options = {"objective": "expected-makespan", "uncertainty": {"training": training}}
        runs = [solver.solve(G30, "sa", steps=3000, seed=seed, **options) for seed in range(6)]
        assert [run.value for run in runs] == [_tested(G30, run) for run in runs]
        values[training] = np.mean([(run.trace_values[-1], run.value) for run in runs], axis=0)
    assert values[1][0] < 0.95 * values[1][1] and values[1][1] > values[64][1]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("algorithm", "params"),
    [
        ("hybrid", {}),
        ("ga", {"crossover": "ppx"}),
        ("sa", {"move": "random-move"}),
        ("random", {}),
        ("rule", {}),
        ("rule", {"justify": True, "decoder": "parallel"}),
        (_sampler, {}),
    ],
)
def test_every_algorithm_keeps_to_its_budget_and_gets_the_tests_value(objective, algorithm, params):
    for policy, schedules in itertools.product(POLICIES, (1, 40, 1000, 3001)):
        options = {"objective": objective, "uncertainty": {"policy": policy, "scenarios": 50}}
        result = solver.solve(G30, algorithm, schedules=schedules, **options, **params)
        assert result.value == _tested(G30, result, policy, scenarios=50)
        assert result.trace_schedules[-1] <= result.schedules <= schedules
        assert algorithm in ("rule", "hybrid") or result.schedules > schedules - 32
        assert bool(result.deadlines) == (objective == "chance") and result.objective == objective
    timed = solver.solve(G30, algorithm, seconds=0.02, **options, **params)
    assert timed.value == _tested(G30, timed, policy, scenarios=50)


def test_the_search_does_not_depend_on_the_test():
    first, second = (
        solver.solve(G30, objective="chance", uncertainty=test, schedules=5000)
        for test in ({}, {"seed": 5, "scenarios": 77})
    )
    assert first.order == second.order and first.value != second.value


def test_rule_gives_its_priorities_or_its_schedules_list():
    lists = {
        policy: solver.solve(G30, "rule", objective="chance", uncertainty={"policy": policy}).order
        for policy in POLICIES
    }
    starts = solver.solve(G30, "rule").starts
    assert [starts[j] for j in lists["in-order"]] == sorted(starts)
    assert solver.decode(G30, lists["greedy"]).starts == starts and len(set(lists.values())) == 2


def test_what_comes_as_a_schedule_is_scored_as_its_list():
    pytest.importorskip("ortools")
    Path("p.py").write_text("print('starts 0 0 3 3 5 7')")
    options = {"objective": "expected-makespan", "seconds": 5}
    for result in (
        solver.solve(SMALL, lambda problem, rng: problem.submit([0, 0, 3, 3, 5, 7]), **options),
        solver.solve(SMALL, "command", command=f"{sys.executable} p.py", **options),
    ):
        assert (result.order, result.schedules) == ((0, 1, 2, 3, 4, 5), 32)
    exact = solver.solve(SMALL, "cp-sat", **options)
    assert (exact.makespan, exact.bound, exact.proven_optimal) == (7, None, None)
    assert exact.value == _tested(SMALL, exact)


def test_the_building_blocks_in_python_and_compiled():
    def search(problem, rng):
        order = problem.random_order(rng)
        value = problem.evaluate(order)
        while True:
            neighbour, found = problem.justify(problem.move("swap-all", order, rng))
            if found >= value:
                order, value = neighbour, found

    def looking(problem, rng):
        order = problem.random_order(rng)
        assert problem.evaluate(order) == problem.last.value == problem.best.value
        assert problem.last.order == tuple(order) and problem.maximize and problem.weights is None
        assert problem.justify(order)[1] == problem.best.value

    solver.solve(G30, looking, objective="chance")
    python, compiled = (
        replace(solver.solve(G30, function, objective="chance", schedules=5000), seconds=0)
        for function in (search, numba.njit(search))
    )
    assert python == compiled and 4900 < python.schedules <= 5000


def test_no_search_may_see_the_test_scenarios():
    def peeking(problem, rng, seed):
        solver.stress(problem.project, solver.solve(problem.project, "rule").starts, seed=seed)

    def nesting(problem, rng):
        solver.solve(problem.project, objective="chance")

    allowed = solver.solve(G30, lambda p, r: peeking(p, r, 1), objective="chance")
    assert allowed.schedules == 32 + 1000  # one list's training scenarios, and the stress test's
    for search in (lambda p, r: peeking(p, r, 0), nesting):
        with pytest.raises(ValueError, match="no search may see; use another seed than 0"):
            solver.solve(G30, search, objective="chance")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"uncertainty": {"policy": "railway"}}, "railway can only delay"),
        ({"uncertainty": {"duration": "low"}}, "did you mean 'durations'"),
        ({"uncertainty": "high"}, "give a table"),
        ({"weights": [4, 3, 2, 1]}, "weights belong to the protection objective"),
    ],
)
def test_refused(options, message):
    with pytest.raises(ValueError, match=message):
        solver.solve(G30, objective="chance", **options)


def test_under_the_other_objectives_uncertainty_is_an_algorithms_parameter():
    def search(problem, rng, uncertainty):
        problem.record(uncertainty=uncertainty)
        problem.evaluate(range(6))

    result = solver.solve(SMALL, search, uncertainty=0.3)
    assert (result.metrics, result.order) == ({"uncertainty": 0.3}, None)


@pytest.mark.parametrize("policy", POLICIES)
def test_the_largest_numbers_and_many_resources(policy):
    demands = np.random.default_rng(0).integers(0, 10**11, (40, 64))
    project = solver.Project([10**11, 1] * 20, demands, [10**11] * 64, [[]] * 40)
    result = solver.solve(
        project, objective="chance", uncertainty={"policy": policy}, schedules=2000
    )
    assert (
        plain.carried_out(project, result.order, project.durations, policy, result.order)
        == result.starts
    )

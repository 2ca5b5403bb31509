import random

import numpy as np
import pytest

from solver import Milestone, api, decode, solve
from solver.errors import InputError
from solver.hosting.registry import configure
from solver.model.budget import Budget
from tests.support import plain
from tests.support.projects import SMALL, awkward, generated
from tests.support.searches import definition


def test_the_result_is_the_best_scored_with_on_time_first():
    late_but_higher = 0
    for seed in range(60):
        project, seen = awkward(seed, 8), []

        def search(problem, rng, project=project, seen=seen):
            while True:
                order = problem.random_order(rng)
                value = problem.evaluate(order)
                seen.append(plain.standing(project, plain.serial(project, order.tolist())))
                assert value == pytest.approx(seen[-1][1])

        result = solve(project, search, schedules=40)
        assert (result.on_time, result.value) == (max(seen)[0], pytest.approx(max(seen)[1]))
        assert len(seen) == result.schedules == result.steps == 40
        late_but_higher += max(value for _, value in seen) > max(seen)[1]
    assert late_but_higher


def test_a_search_cannot_swallow_the_end_or_claim_a_value():
    def search(problem, rng):
        for _ in range(1000):
            try:
                problem.evaluate([0, 1, 2, 3, 4, 5])
            except Exception:
                pytest.fail("the end of the budget is no error")
        return 0

    result = solve(SMALL, search, objective="makespan", steps=3)
    assert (result.schedules, result.value) == (3, 7)


def test_problem_tells_direction_and_progress():
    seen = []

    def search(problem, rng, scale):
        problem.evaluate(problem.random_order(rng))
        seen.append((problem.maximize, problem.spent * scale, problem.project.durations))

    for objective in ("protection", "makespan"):
        solve(SMALL, search, objective=objective, steps=4, scale=100)
    assert seen == [(True, 25, SMALL.durations), (False, 25, SMALL.durations)]


def test_all_moves_spend_the_budget():
    def search(problem, rng):
        order = problem.random_order(rng)
        while True:
            order = problem.move("insert-all", order, rng)

    assert solve(generated(), search, steps=100).schedules == 100


def test_the_decoder_is_a_parameter():
    project = generated()
    order = plain.random_order(project, random.Random(1))
    result = solve(project, lambda problem, _: problem.evaluate(order), decoder="parallel")
    assert (
        result.starts == decode(project, order, "parallel").starts != decode(project, order).starts
    )


def test_submit_keeps_the_schedule_as_it_is():
    project = SMALL.with_milestones([Milestone("end", 30, [5])])
    result = solve(project, lambda problem, _: problem.submit(np.array([0, 1, 4, 6, 6, 20.0])))
    assert (result.starts, result.value) == ((0, 1, 4, 6, 6, 20), 1.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, _: p.submit([0, 0, 0, 3, 2, 7]), "resource 1 is over its capacity at time 0"),
        (lambda p, _: p.submit([0, 0, 3, 2, 5, 7]), "4 starts before its predecessor 2"),
        (lambda p, _: p.submit([0, 0, 3, 3, 5, 7.5]), "whole start times"),
        (lambda p, _: p.submit([-1, 0, 3, 3, 5, 7]), "between 0 and"),
        (lambda p, _: p.submit([0]), "6 whole start times"),
        (lambda p, _: p.evaluate(np.arange(6.0)), "as integers"),
        (lambda p, r: p.move("swap", [5, 4, 3, 2, 1, 0], r), "before its predecessor"),
        (lambda p, r: p.move("jump", range(6), r), "unknown move"),
        (lambda p, r: p.cross("1px", range(6), [0] * 6, r), "appears twice"),
        (lambda p, r: None, "without scoring anything"),
        (lambda p: None, "cannot be called"),
    ],
)
def test_refuses(call, message):
    with pytest.raises(InputError, match=message):
        solve(SMALL, call)


def test_a_copy_with_other_parameters_uses_them_after_the_original_has_run():
    def search(problem, rng, size=0):
        problem.record(size=size)
        problem.evaluate(problem.random_order(rng))

    def size_in_a_run_of(method):
        return api.search(definition(SMALL), method, budget, 1).metrics["size"]

    budget = Budget(schedules=1)
    original = configure(search, {"size": 1}, budget).portable()
    assert size_in_a_run_of(original) == 1
    assert size_in_a_run_of(original.with_params({"size": 2}, ["size"])) == 2

"""What `problem` offers beyond `evaluate`, in Python and compiled."""

import copy
import multiprocessing.pool
import random
import threading
import time

import numba
import numpy as np
import pytest
from hypothesis import given, settings

import solver
from solver import add_milestones, decode, solve
from solver.errors import InputError
from solver.hosting.functions import spare_blocks
from solver.model.operators import MOVES
from tests.support import plain
from tests.support.data import expected, psplib
from tests.support.projects import SEEDS, SMALL, awkward, generated
from tests.support.searches import problem_for, untimed


@pytest.mark.parametrize("decoder", ["serial", "parallel"])
@settings(max_examples=40)
@given(seed=SEEDS)
def test_any_sequence_of_calls_scores_as_plain_python_does(decoder, seed):
    project, rng = awkward(seed, 1 + seed % 25), np.random.default_rng(seed)
    problem = problem_for(project, decoder, objective="protection")[0]
    orders = [problem.random_order(rng)]
    for _ in range(40):
        order = problem.move(MOVES[rng.integers(7)], orders[-rng.integers(1, 4) % len(orders)], rng)
        if rng.random() < 0.2 and not plain.is_valid(
            project, (broken := rng.choice(order, len(order))).tolist()
        ):
            with pytest.raises(InputError):
                problem.evaluate(broken)
        value = problem.evaluate(order)
        assert problem.last.starts == getattr(plain, decoder)(project, order.tolist())
        assert (
            value
            == problem.last.value
            == pytest.approx(plain.standing(project, problem.last.starts)[1])
        )
        orders.append(order)


@pytest.mark.parametrize("objective", ["protection", "makespan"])
@pytest.mark.parametrize("decoder", ["serial", "parallel"])
def test_justify_is_never_worse_and_counts_every_pass(objective, decoder):
    sign, gains = 1 if objective == "protection" else -1, 0
    for seed in range(60):
        problem, session = problem_for(awkward(seed, 30), decoder, objective=objective)
        order = problem.random_order(np.random.default_rng(seed))
        cold = problem.justify(order)
        assert session.effort.schedules == 3
        before, on_time = problem.evaluate(order), problem.last.on_time
        better, value = problem.justify(order)
        assert session.effort.schedules == 6 and (list(better), value) == (list(cold[0]), cold[1])
        assert problem.evaluate(better) == value and problem.last.on_time >= on_time
        assert sign * value >= sign * before
        gains += value != before
    assert gains > 5


@given(SEEDS)
@settings(max_examples=40)
def test_order_by_takes_the_smallest_eligible_key(seed):
    project, rng = awkward(seed), random.Random(seed)
    keys, order = [rng.randrange(5) for _ in project.durations], []
    while len(order) < len(keys):
        eligible = [
            j
            for j in range(len(keys))
            if j not in order and set(project.predecessors[j]) <= set(order)
        ]
        order.append(min(eligible, key=keys.__getitem__))
    assert list(problem_for(project)[0].order_by(keys)) == order


@given(SEEDS)
@settings(max_examples=60)
def test_a_parallel_rule_chooses_by_priority(seed):
    project = awkward(seed, 1 + seed % 20)
    ranking = sorted(range(len(project.durations)), key=project.durations.__getitem__)
    result = solve(project, "rule", rule="spt", decoder="parallel")
    assert (result.starts, result.schedules) == (plain.by_priority(project, ranking), 1)


def test_the_rules_give_the_published_sums():
    rows = expected("priority-rules.csv")
    options = [{"objective": "makespan", "rule": r["rule"], "decoder": r["decoder"]} for r in rows]
    makespans = [[solve(p, "rule", **o).makespan for o in options] for p in psplib("j120").values()]
    assert list(np.sum(makespans, axis=0)) == [int(row["j120_sum_of_makespans"]) for row in rows]


def test_edd_counts_back_from_the_deadlines():
    project = SMALL.with_milestones([solver.Milestone("early", 4, [4])])
    assert list(problem_for(project, objective="protection")[0].priorities("edd")) == [
        1,
        7,
        3,
        11,
        4,
        11,
    ]
    assert list(problem_for(project)[0].priorities("edd")) == [0, 3, 6, 7, 7, 7]
    assert solve(project, "rule", rule="edd", justify=True).schedules == 3


def test_the_small_members():
    def search(problem, rng):
        assert (problem.last, problem.best, problem.seconds_left) == (None, None, np.inf)
        assert (problem.weights, problem.budget) == ((4, 3, 2, 1), {"steps": 5})
        orders = np.array([problem.random_order(rng) for _ in range(4)])
        values = problem.evaluate_many(orders)
        assert list(values) == [plain_value(order) for order in orders]
        assert (problem.best.value, problem.last.value) == (max(values), values[-1])
        problem.evaluate_many(orders)
        pytest.fail("the budget ends in the second row")

    project = add_milestones(generated(), slack=9)

    def plain_value(order):
        return pytest.approx(plain.standing(project, plain.serial(project, order.tolist()))[1])

    assert solve(project, search, steps=5).schedules == 5


def test_decode_and_solve_spend_the_runs_budget():
    def search(problem, rng):
        decode(SMALL, range(6))
        decode(problem.project, problem.random_order(rng))
        assert problem.spent == 1 / 100
        solve(problem.project, "sa", schedules=40)
        assert problem.spent == 41 / 100
        found.append(solve(problem.project, "hybrid", schedules=10**6))
        decode(problem.project, problem.random_order(rng))
        pytest.fail("nothing is left")

    found = []
    result = solve(generated(60), search, schedules=100)
    assert (result.schedules, found[0].schedules, result.value) == (100, 59, found[0].value)


def test_a_solve_in_another_thread_is_charged_only_if_it_was_given_the_runs_own_project():
    project = add_milestones(generated(60))

    def search(problem, rng):
        with multiprocessing.pool.ThreadPool(1) as pool:
            assert pool.apply(solve, (project, "hybrid"), {"schedules": 500}).schedules == 500
            assert (problem.spent, problem.best) == (0, None)
            pool.apply(solve, (problem.project, "sa"), {"schedules": 40})
            assert problem.spent == 40 / 100

    assert solve(project, search, schedules=100).schedules == 40


def test_threads_get_right_values_and_end_with_the_budget():
    project, seen = add_milestones(generated()), []

    def search(problem, rng):
        orders = [problem.random_order(rng) for _ in range(3000)]
        with multiprocessing.pool.ThreadPool(4) as pool:
            seen.extend(zip(orders, pool.map(problem.evaluate, orders, 10), strict=True))
            pool.map(problem.evaluate, orders)

    assert solve(project, search, schedules=4000).schedules == 4000
    alone = problem_for(project, objective="protection")[0]
    assert len(seen) == 3000 and all(value == alone.evaluate(order) for order, value in seen)


def test_the_result_waits_for_a_thread_that_is_still_scoring():
    is_scoring = threading.Event()

    @solver.objective("minimize")
    def slow(schedule):
        is_scoring.set()
        time.sleep(0.05)
        return float(max(schedule.starts))

    def search(problem, rng):
        threading.Thread(target=problem.evaluate, args=[problem.random_order(rng)]).start()
        is_scoring.wait()

    result = solve(SMALL, search, objective=slow, schedules=10)
    assert (result.schedules, result.value) == (1, max(result.starts))


def test_only_a_first_schedule_may_come_late():
    def search(problem, rng):
        time.sleep(0.03)
        problem.submit([0, 0, 3, 3, 5, 20])
        problem.submit([0, 0, 3, 3, 5, 7])

    assert solve(SMALL, search, objective="makespan", seconds=0.01).makespan == 20


def _everything(problem, rng, move, noise=0.5):
    project = problem.project
    keys = np.zeros(len(project.durations))
    for j in range(len(keys)):
        keys[j] = project.demands[j][0] / project.capacities[0] - len(project.successors[j])
        for before in project.predecessors[j]:
            keys[j] += project.durations[before]
    order = problem.order_by(problem.priorities("lst") + keys)
    while True:
        other = problem.order_by(keys + noise * rng.random(len(keys)))
        first, second = problem.cross("2px", order, problem.random_order(rng), rng)
        better, value = problem.justify(problem.move(move, first, rng))
        if (value > problem.evaluate(other)) == problem.maximize:
            order = better if problem.spent < 0.5 else second


def test_compiled_gives_the_same_run_and_is_not_charged_for_compiling():
    compiled, project = numba.njit(_everything), generated(30)
    began, compiling = time.monotonic(), []
    with numba.core.event.install_timer("numba:compile", compiling.append):
        timed = solve(project, compiled, seconds=0.05, move="swap")
    assert 0.05 <= timed.seconds <= time.monotonic() - began - compiling[0]
    for objective, move in (("protection", "random-move"), ("makespan", "insert")):
        results = [
            solve(project, f, objective=objective, steps=700, move=move)
            for f in (_everything, compiled)
        ]
        assert untimed(results[0]) == untimed(results[1]) and results[0].schedules == 700
    with pytest.raises(ValueError, match="unknown move"):
        solve(project, compiled, move="jump")


def test_a_compiled_search_is_told_what_is_wrong_with_its_list():
    search = numba.njit(lambda problem, rng: problem.evaluate([0, 3, 1, 2, 4, 5]))
    with pytest.raises(InputError, match="3 comes before its predecessor 1"):
        solve(SMALL, search)


@pytest.mark.parametrize("objective", ["protection", "makespan", "chance"])
def test_a_run_on_the_arrays_of_an_earlier_one_is_the_same_as_on_new_ones(objective):
    project, walks = add_milestones(generated(30)), []

    def search(problem, rng):
        walks.append(problem._blocks.walk)
        order = problem.random_order(rng)
        while True:
            order = problem.move(MOVES[rng.integers(len(MOVES))], order, rng)
            values.append(problem.evaluate(order))
            order, _ = problem.cross("2px", order, problem.random_order(rng), rng)
            order, value = problem.justify(order)
            values.append(value)

    outcomes = []
    for is_new in (True, False):
        for seed in range(4):
            if is_new:
                spare_blocks._spare.clear()
            values, budget = [], 20_000 if objective == "chance" else 1000
            result = solve(project, search, objective=objective, schedules=budget, seed=seed)
            outcomes.append((values, untimed(result)))
    assert outcomes[:4] == outcomes[4:] and len(set(map(id, walks))) == 4


@pytest.mark.parametrize("hold", [lambda problem: problem, copy.copy], ids=["itself", "a copy"])
def test_a_problem_that_is_still_held_keeps_its_arrays(hold):
    held = []

    def search(problem, rng):
        held.append(hold(problem))
        problem.evaluate(problem.random_order(rng))

    for seed in range(3):
        solve(SMALL, search, schedules=1, seed=seed)
    assert len({id(problem._blocks.walk) for problem in held}) == 3

import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings

from solver import Project
from solver.model.operators import CROSSOVERS, MOVES
from tests.support import plain
from tests.support.projects import SEEDS, SMALL, awkward
from tests.support.searches import problem_for


def _setting(project, seed, objective="makespan"):
    rng = random.Random(seed)
    orders = [tuple(plain.random_order(project, rng)) for _ in range(2)]
    return problem_for(project, objective=objective)[0], np.random.default_rng(seed), *orders


@settings(max_examples=60)
@given(SEEDS)
def test_lists_stay_valid(seed):
    project = awkward(seed)
    problem, rng, order, other = _setting(project, seed)
    for move in MOVES * 3:
        order = problem.move(move, order, rng)
        assert plain.is_valid(project, order.tolist())
    for crossover in CROSSOVERS:
        for child in (*problem.cross(crossover, order, other, rng), problem.random_order(rng)):
            assert plain.is_valid(project, child.tolist())


@pytest.mark.parametrize("move", MOVES[:4])
@settings(max_examples=30)
@given(seed=SEEDS)
def test_a_move_reaches_exactly_its_neighbours(move, seed):
    project = awkward(seed, 6) if seed % 4 else SMALL
    problem, rng, order, _ = _setting(project, seed)
    reached = {tuple(problem.move(move, order, rng)) for _ in range(700)}
    assert reached == plain.neighbours(project, order, move)


@pytest.mark.parametrize("move", ["insert", "swap"])
@settings(max_examples=30)
@given(seed=SEEDS)
def test_an_all_move_reaches_exactly_each_activitys_best(move, seed):
    project = awkward(seed, 6)
    problem, rng, order, _ = _setting(project, seed, "protection")
    best = set()
    for at in plain.movable_positions(project, order):
        values = {
            other: problem.evaluate(other) for other in plain.outcomes(project, order, at, move)
        }
        best |= {other for other, value in values.items() if value == max(values.values())}
    assert {tuple(problem.move(f"{move}-all", order, rng)) for _ in range(700)} == best


def test_random_move_mixes_the_others():
    project = Project([1] * 5, [[]] * 5, [], [[]] * 5)
    problem, rng, order, _ = _setting(project, 1)
    reached = {tuple(problem.move("random-move", order, rng)) for _ in range(3000)}
    assert reached == set().union(*(plain.neighbours(project, order, move) for move in MOVES[:4]))


@pytest.mark.parametrize("crossover", CROSSOVERS)
@settings(max_examples=30)
@given(seed=SEEDS)
def test_a_crossover_reaches_exactly_its_children(crossover, seed):
    problem, rng, first, second = _setting(awkward(seed, 6), seed)
    reached = {tuple(map(tuple, problem.cross(crossover, first, second, rng))) for _ in range(900)}
    assert reached == plain.children(crossover, first, second)


def test_random_lists_choose_uniformly_among_the_eligible():
    problem, rng, *_ = _setting(Project([1] * 3, [[]] * 3, [], [[1], [], []]), 1)
    counts = Counter(tuple(problem.random_order(rng)) for _ in range(8000))
    expected = {(0, 1, 2): 2000, (0, 2, 1): 2000, (2, 0, 1): 4000}
    assert counts == pytest.approx(expected, rel=0.07)

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings

from solver import Project, decode, solve
from solver.algorithms.session import Route
from solver.kernels.decoding import network
from solver.kernels.decoding.network import fits_vector_path
from tests.support import plain
from tests.support.projects import SEEDS, SMALL, at_the_limits, generated
from tests.support.searches import problem_for, run, untimed


@pytest.mark.parametrize("decoder", ["serial", "parallel"])
@settings(max_examples=150)
@given(seed=SEEDS)
def test_both_paths_equal_plain_python(decoder, seed):
    project, rng = at_the_limits(seed), random.Random(seed)
    orders = [plain.random_order(project, rng) for _ in range(2)]
    expected = [getattr(plain, decoder)(project, order) for order in orders]
    for vector in (True, False):
        problem, session = problem_for(project, decoder, Route(vector), "protection")
        for order, starts in zip(orders, expected, strict=True):
            assert problem.evaluate(order) == pytest.approx(plain.standing(project, starts)[1])
            assert tuple(session.search.finish[:-1] - project.durations) == starts


@pytest.mark.parametrize("strength", [0.0, 0.3])
def test_the_paths_agree_on_a_long_profile(strength):
    project = generated(3000, 0.0, 1.0)
    durations = [d and j % 49 for j, d in enumerate(project.durations)]
    capacities = [round(c * (1 + 10 * strength)) for c in project.capacities]
    project = replace(project, durations=durations, capacities=capacities)
    runs = [run(project, "hybrid", Route(vector), budget={"steps": 20}) for vector in (True, False)]
    assert fits_vector_path(project) and len(set(runs[0].starts)) > 1000
    assert untimed(runs[0]) == untimed(runs[1])


def test_the_parallel_scheme_on_a_long_list_with_activities_that_take_no_time():
    project, rng = generated(700), random.Random(1)
    project = replace(project, durations=[d and j % 4 for j, d in enumerate(project.durations)])
    order = plain.random_order(project, rng)
    assert decode(project, order, "parallel").starts == plain.parallel(project, order)
    # A list of priorities may have an activity before its predecessors.
    ranking = order[::-1]
    starts = problem_for(project)[1].parallel_starts(ranking)
    assert tuple(starts) == plain.by_priority(project, ranking)


def test_the_awkward_projects_cover_both_paths():
    assert 25 < sum(fits_vector_path(at_the_limits(seed, 5)) for seed in range(100)) < 75


def test_by_hand():
    assert decode(SMALL, [0, 1, 2, 3, 4, 5]).starts == (0, 0, 3, 3, 5, 7)


def test_the_makespan_counts_an_activity_that_misses_the_end_dummy():
    project = Project([0, 9, 1, 0], [[]] * 4, [], [[1, 2], [], [3], []])
    assert decode(project, range(4)).value == 9


@pytest.mark.parametrize("decoder", ["serial", "parallel"])
def test_a_dense_network_gives_the_same_run_with_bits_as_with_lists(decoder, monkeypatch):
    project, rng = generated(150), random.Random(1)
    arcs = [[j for j in range(i + 20, 152) if rng.random() < 0.3] for i in range(152)]
    project = replace(project, successors=arcs)
    assert network.network_of(project, True).successors.words == 3
    with_bits = solve(project, "random", objective="makespan", steps=200, decoder=decoder)
    monkeypatch.setattr(network, "_words_if_dense", lambda _: 0)
    monkeypatch.setattr("solver.algorithms.session.network_of", network.network_of.__wrapped__)
    with_lists = solve(project, "random", objective="makespan", steps=200, decoder=decoder)
    assert untimed(with_bits) == untimed(with_lists)

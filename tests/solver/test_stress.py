import math
import random
import tracemalloc
from dataclasses import astuple, replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings

from solver import Milestone, Project, add_milestones, solve, stress
from solver.errors import InputError
from solver.kernels.language.vectors import WIDTH
from solver.model.feasibility import Feasibility
from solver.model.operators import DISTRIBUTIONS, POLICIES
from solver.model.uncertainty import StressOptions
from tests.support import plain
from tests.support.projects import SEEDS, SMALL, awkward, generated
from tests.support.scenarios import drawn


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=40)
@given(seed=SEEDS)
def test_equals_plain_python_on_the_same_durations(policy, seed):
    project = awkward(seed, 1 + seed % 14)
    plan = plain.serial(project, plain.random_order(project, random.Random(seed)))
    setting = StressOptions(
        durations=DISTRIBUTIONS[seed % 8], policy=policy, scenarios=19, seed=seed
    )
    lateness, makespans, delays = [], [], []
    for durations in drawn(project, setting):
        starts = plain.carried_out(project, plan, durations, policy)
        finishes = [start + duration for start, duration in zip(starts, durations, strict=True)]
        lateness.append(
            [
                max(0, max(finishes[j] for j in m.activities) - m.deadline)
                for m in project.milestones
            ]
        )
        makespans.append(max(finishes))
        delays += [max(0, start - planned) for start, planned in zip(starts, plan, strict=True)]
    late, outcome = np.array(lateness, float), stress(project, plan, **setting.model_dump())
    assert outcome.milestone_shares == pytest.approx(tuple((late == 0).mean(axis=0)))
    assert (
        outcome.on_time_share,
        outcome.mean_lateness,
        outcome.mean_makespan,
        outcome.mean_start_delay,
    ) == pytest.approx(
        (
            (late == 0).all(axis=1).mean(),
            late.sum(axis=1).mean(),
            float(np.mean(makespans)),
            float(np.mean(delays)),
        )
    )


@given(SEEDS)
@settings(max_examples=40)
def test_with_the_planned_durations_railway_gives_back_the_plan(seed):
    project = awkward(seed)
    plan = 3 * np.array(solve(project, "random", steps=1).starts) + 2
    plan = plan if Feasibility(project).fault(plan) is None else (plan - 2) // 3 + 2

    def as_planned(durations, options, ticks):
        yield np.repeat(np.array(durations) * ticks, WIDTH), 1

    with mock.patch("solver.simulation.scenarios_of_the_test", as_planned):
        outcome = stress(project, plan, policy="railway", scenarios=1)
    assert (outcome.mean_start_delay, outcome.mean_makespan) == (0, max(plan + project.durations))


@pytest.mark.parametrize("planned", [1, 7])
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_each_distribution_has_its_mean_variance_and_range(name, planned):
    d, beta = planned, 10 / (49 * 8)
    variance, low, high = {
        "low": (beta * (0.875 * d) ** 2, 0.75 * d, 1.625 * d),
        "medium": (beta * (1.75 * d) ** 2, 0.5 * d, 2.25 * d),
        "high": (beta * (2.625 * d) ** 2, 0.25 * d, 2.875 * d),
        "u1": (d / 3, d - d**0.5, d + d**0.5),
        "u2": (d * d / 3, 0, 2 * d),
        "exp": (d * d, 0, math.inf),
        "b1": (d / 3, d / 2, 2 * d),
        "b2": (d * d / 3, d / 2, 2 * d),
    }[name]
    project = Project([0] + [d] * 999, [[]] * 1000, [], [[]] * 1000)
    scenarios = np.array(drawn(project, StressOptions(durations=name, scenarios=200), float))
    zeros, real = scenarios[:, 0], scenarios[:, 1:]
    assert not zeros.any() and low <= real.min() and real.max() <= high
    assert (real.mean(), real.var()) == (
        pytest.approx(d, rel=0.01),
        pytest.approx(variance, rel=0.025),
    )


def test_closed_forms():
    def pair(capacity):
        milestones = [Milestone("one", 10, [0]), Milestone("both", 20, [0, 1])]
        return Project([10, 10], [[1], [1]], [capacity], [[], []], milestones)

    options, e = {"durations": "exp", "scenarios": 200_000}, math.e
    apart, in_turn = stress(pair(2), [0, 0], **options), stress(pair(1), [0, 10], **options)
    assert apart.milestone_shares == pytest.approx((1 - 1 / e, (1 - e**-2) ** 2), abs=0.004)
    assert in_turn.milestone_shares[1] == pytest.approx(1 - 3 * e**-2, abs=0.004)
    assert (apart.mean_makespan, in_turn.mean_makespan) == pytest.approx((15, 20), rel=0.01)
    railway = stress(pair(1), [0, 10], policy="railway", **options)
    assert (railway.mean_makespan, railway.mean_start_delay) == pytest.approx(
        (20 + 10 / e, 5 / e), rel=0.015
    )


def test_scenarios_depend_on_the_seed_and_the_durations_alone():
    other = replace(SMALL, capacities=[9, 9], successors=[[]] * 6)
    first = drawn(SMALL, StressOptions(scenarios=3))
    assert drawn(other, StressOptions(policy="greedy", scenarios=50))[:3] == first
    assert drawn(SMALL, StressOptions(seed=1, scenarios=3)) != first


@pytest.mark.parametrize("policy", POLICIES)
def test_the_figures_are_the_releases(policy):
    """They were computed with ee1c199. Under `b2`, many activities finish almost together."""
    project = add_milestones(generated(60), slack=0.2)
    outcome = stress(project, solve(project, "rule").starts, "b2", policy, 333, seed=7)
    released = {
        "in-order": (0.0, 99.320782963677, 128.40726501962277, 8.831008743615149),
        "railway": (0.0, 108.01417233142497, 131.81893087874138, 10.697547667827319),
        "greedy": (0.006006006006006006, 40.16295020446857, 111.90314569338229, 4.321734157763656),
    }[policy]
    assert astuple(outcome)[:1] + astuple(outcome)[2:] == pytest.approx(released, rel=1e-12)


def test_memory_does_not_grow_with_the_scenarios(monkeypatch):
    project = generated(60)
    starts = solve(project, "rule").starts
    whole = stress(project, starts, scenarios=20_000)
    monkeypatch.setattr("solver.simulation._BATCH_DURATIONS", 2**12)
    tracemalloc.start()
    assert stress(project, starts, scenarios=20_000) == whole
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20  # all the scenarios would take ten times that


def test_the_largest_numbers_and_no_milestones():
    project = Project([10**11] * 10_000, [[1]] * 10_000, [1], [[]] * 10_000)
    outcome = stress(project, np.arange(10_000) * 10**11, "exp", "railway", scenarios=3)
    assert (outcome.on_time_share, outcome.milestone_shares, outcome.mean_lateness) == (None,) * 3
    assert outcome.mean_makespan == pytest.approx(1e15, rel=0.03)


@pytest.mark.parametrize(
    ("starts", "options", "message"),
    [
        ([0] * 6, {}, "infeasible.*before its predecessor"),
        ([0, 0, 3, 3, 5, 7], {"durations": "hihg"}, "should be 'low'"),
        ([0, 0, 3, 3, 5, 7], {"scenarios": 0}, "scenarios = 0"),
        ([0, 0, 3, 3, 5, 7], {"order": [5, 4, 3, 2, 1, 0]}, "before its predecessor"),
        ([0, 0, 3, 3, 5, 7], {"order": [0, 1]}, "each of the 6 activities once"),
    ],
)
def test_refuses(starts, options, message):
    with pytest.raises(InputError, match=message):
        stress(SMALL, starts, **options)

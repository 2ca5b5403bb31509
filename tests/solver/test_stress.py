import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

from solver import Milestone, Project, decode, solve, stress
from solver.errors import InputError
from solver.kernels.simulation.scenarios import AS_PLANNED, simulate
from solver.model.feasibility import Feasibility
from solver.model.operators import DISTRIBUTIONS, POLICIES
from solver.model.uncertainty import StressOptions
from solver.simulation import simulation_for
from tests.support import plain
from tests.support.projects import SEEDS, SMALL, awkward


def _drawn(project, starts, setting, count):
    """Each scenario's durations, in periods."""
    test = simulation_for(project, starts, setting)
    for scenario in range(count):
        simulate(test, scenario, scenario + 1)
        yield [Fraction(int(ticks), test.ticks) for ticks in test.network.durations]


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=40)
@given(seed=SEEDS)
def test_equals_plain_python_on_the_same_durations(policy, seed):
    project = awkward(seed, 1 + seed % 14)
    plan = plain.serial(project, plain.random_order(project, random.Random(seed)))
    setting = StressOptions(
        durations=DISTRIBUTIONS[seed % 8], policy=policy, scenarios=6, seed=seed
    )
    lateness, makespans, delays = [], [], []
    for durations in _drawn(project, plan, setting, 6):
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
    test = simulation_for(project, plan, StressOptions(policy="railway")).replaced(
        distribution=AS_PLANNED
    )
    simulate(test, 0, 1)
    assert list(test.finish[:-1]) == list((plan + project.durations) * test.ticks)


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
    test, drawn = simulation_for(project, [0] * 1000, StressOptions(durations=name)), []
    for scenario in range(200):
        simulate(test, scenario, scenario + 1)
        drawn.append(test.network.durations / test.ticks)
    zeros, real = np.array(drawn)[:, 0], np.array(drawn)[:, 1:]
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
    plan = decode(SMALL, range(6)).starts
    first = list(_drawn(SMALL, plan, StressOptions(scenarios=3), 3))
    assert list(_drawn(other, [0] * 6, StressOptions(policy="greedy"), 5))[:3] == first
    assert list(_drawn(SMALL, plan, StressOptions(seed=1), 3)) != first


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
    ],
)
def test_refuses(starts, options, message):
    with pytest.raises(InputError, match=message):
        stress(SMALL, starts, **options)

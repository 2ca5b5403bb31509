"""`cp-sat`, `hybrid` and the bounds against optima that are known another way."""

import importlib.util
import random
import signal
import threading

import pytest
from hypothesis import given, settings

from solver import Milestone, Project, add_milestones, read_project, solve
from solver.errors import InputError, MilesweepWarning
from solver.generator import InstanceClass, generate
from solver.model.bounds import least_makespan
from tests.support import plain
from tests.support.data import j30_optima, psplib, public
from tests.support.projects import SEEDS, SMALL, awkward, generated
from tests.support.searches import definition
from tests.support.sweeps import wait_until

needs_ortools = pytest.mark.skipif(not importlib.util.find_spec("ortools"), reason="needs OR-Tools")


def _by_enumeration(seed):
    project, rng = awkward(seed, 6), random.Random(seed)
    weights = rng.choice(
        [None, sorted((rng.choice([0, 0.1, 1, 2.5]) for _ in project.milestones), reverse=True)]
    )
    schedules = {plain.serial(project, order) for order in plain.all_orders(project)}
    makespan = min(max(map(int.__add__, starts, project.durations)) for starts in schedules)
    return project, weights, [plain.standing(project, s, weights) for s in schedules], makespan


@needs_ortools
@settings(max_examples=60)
@given(SEEDS)
def test_cp_sat_equals_enumeration(seed):
    project, weights, standings, makespan = _by_enumeration(seed)
    on_time, value = max(standings)
    result = solve(project, "cp-sat", weights=weights, seconds=60)
    assert (result.on_time, result.deadlines_impossible) == (on_time, not on_time)
    assert result.value == pytest.approx(value)
    assert result.bound == pytest.approx(value) and result.bound >= result.value
    result = solve(project, "cp-sat", objective="makespan", seconds=60)
    assert (result.value, result.bound, result.proven_optimal) == (makespan, makespan, True)


@settings(max_examples=60)
@given(SEEDS)
def test_hybrid_equals_enumeration_and_the_bound_holds(seed):
    project, weights, standings, makespan = _by_enumeration(seed)
    result = solve(project, weights=weights, schedules=3000)
    assert (result.on_time, result.value) == (max(standings)[0], pytest.approx(max(standings)[1]))
    assert solve(project, objective="makespan", schedules=3000).value == makespan
    assert least_makespan(project) <= makespan
    bound = definition(project, weights=weights).objective.best_possible_score(project)
    assert bound >= max(value for _, value in standings) - 1e-9


def test_hybrid_stops_at_a_proven_bound():
    result = solve(generated(strength=1.0), objective="makespan")
    assert result.value == generated(strength=1.0).critical_path
    assert result.schedules < 10


@needs_ortools
def test_cp_sat_always_has_a_row():
    result = solve(generated(120), "cp-sat", seconds=1e-6)
    assert (result.proven_optimal, result.schedules) == (False, 1)
    assert result.bound > result.value


@needs_ortools
def test_a_rounded_model_claims_no_proof():
    primes = [100003, 100019, 100043, 100049, 100057]
    milestones = [Milestone(str(j), 600_000, [j]) for j in range(5)]
    project = Project(primes, [[1]] * 5, [1], [[]] * 5, milestones)
    best = max(
        plain.standing(project, plain.serial(project, o))[1] for o in plain.all_orders(project)
    )
    result = solve(project, "cp-sat", seconds=60)
    assert result.proven_optimal is False
    assert result.value == pytest.approx(best) and best <= result.bound < best + 1e-6


def test_without_the_extra(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"pip install '\.\[exact\]'"):
        solve(SMALL, "cp-sat", seconds=1)


@needs_ortools
@pytest.mark.slow
def test_cp_sat_reproduces_the_j30_optima():
    for name, optimum in j30_optima().items():
        result = solve(psplib("j30")[name], "cp-sat", seconds=300)
        assert (result.value, result.proven_optimal) == (pytest.approx(optimum, rel=1e-12), True)


def test_nothing_beats_the_j30_optima_and_hybrid_reaches_them():
    reached = 0
    for name, optimum in j30_optima().items():
        project = add_milestones(psplib("j30")[name])
        results = [solve(project, algorithm) for algorithm in ("hybrid", "ga", "sa", "random")]
        assert all(result.value <= optimum + 1e-12 for result in results if result.on_time)
        reached += results[0].on_time and results[0].value == pytest.approx(optimum, rel=1e-12)
    assert reached >= 59


@pytest.mark.parametrize(("name", "optimum"), [("pat1", 19), ("pat3", 20), ("pat9", 19)])
def test_pattersons_optima(name, optimum):
    project = read_project(public(f"{name}.rcp"))
    assert solve(project, objective="makespan").makespan == optimum


@needs_ortools
def test_cp_sat_has_a_row_for_numbers_that_it_cannot_hold():
    project = Project([10**11] * 10_000, [[1]] * 10_000, [2], [[]] * 10_000)
    with pytest.warns(MilesweepWarning, match="cannot hold"):
        result = solve(project, "cp-sat", seconds=60)
    assert (result.makespan, result.proven_optimal) == (5_000 * 10**11, False)


@needs_ortools
def test_cp_sat_builds_no_model_larger_than_its_time(monkeypatch):
    monkeypatch.delattr("solver.algorithms.cp_sat.model.Model._pairwise_minima")
    result = solve(add_milestones(generated(600), count=500), "cp-sat", seconds=1)
    assert result.bound >= result.value and not result.proven_optimal


@needs_ortools
@pytest.mark.parametrize("is_early", [True, False])
def test_a_signal_stops_cp_sat_before_and_after_it_has_begun(is_early, monkeypatch):
    from ortools.sat.python.cp_model import CpSolver

    real_solve, real_stop, was_stopped = CpSolver.solve, CpSolver.stop_search, threading.Event()
    # The signal goes to the timer's thread, so it does not wake the main thread by itself.
    timer, spent = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]), []

    def solve_and_signal(self, *arguments):
        timer.start()
        assert not is_early or was_stopped.wait(60)
        real_solve(self, *arguments)
        spent.append(self.wall_time)

    monkeypatch.setattr(CpSolver, "solve", solve_and_signal)
    monkeypatch.setattr(CpSolver, "stop_search", lambda self: real_stop(self) or was_stopped.set())
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    project = generate(InstanceClass(activities=120, resource_strength=0.1), 1)
    with pytest.raises(KeyboardInterrupt):
        solve(project, "cp-sat", objective="makespan", seconds=60)
    assert wait_until(lambda: spent, 10)[0] < 30

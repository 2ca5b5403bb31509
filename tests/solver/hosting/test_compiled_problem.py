"""Compiled algorithms see whole schedules and the whole project, as they do in Python."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings

import solver
from solver.errors import InputError
from solver.model.feasibility import Feasibility
from tests.support import plain
from tests.support.objectives import delays
from tests.support.projects import SEEDS, SMALL, awkward, generated
from tests.support.searches import untimed


def _looks_at_everything(problem, rng):
    project, total = problem.project, 1.0 * (problem.last is None) + (problem.best is None)
    total += project.earliest_finishes[5] + project.topological_order[7]
    for number, milestone in enumerate(project.milestones):
        total += milestone.deadline + milestone.activities[-1] + project.works[number]
        total += (milestone.name == "2") + (3 in project.needs[number])
        for activity in project.needs[number]:
            total = (3 * total + activity) % 1009
    for successors in project.successors:
        total += len(successors)
    total += problem.budget["schedules"] + ("seconds" in problem.budget)
    total += problem.budget.get("steps", 7)
    order = problem.random_order(rng)
    while True:
        problem.record("total", total)
        order = problem.move("insert-all", order, rng)
        last = problem.last
        total += last.value + last.makespan + last.on_time + last.starts[9]
        for at in range(len(last.deadlines)):
            total += last.deadlines[at] + last.completions[at] + last.protections[at]
        total += problem.submit(np.asarray(last.starts) + 2) + problem.last.starts[9]
        order = problem.justify(order)[0]
        total += problem.best.value + problem.best.starts[11] + (problem.best.order is None)


_compiled = numba.njit(_looks_at_everything)


@pytest.mark.parametrize("objective", ["protection", "makespan", "chance", delays])
def test_the_same_source_gives_the_same_run(objective):
    project = generated(30) if objective == "makespan" else solver.add_milestones(generated(30))
    compiled, in_python = (
        untimed(solver.solve(project, search, objective=objective, schedules=3000))
        for search in (_compiled, _looks_at_everything)
    )
    assert compiled == in_python and compiled.metrics["total"] > 3000


@numba.njit
def _submits(problem, rng, starts):
    problem.submit(starts)


@settings(max_examples=150)
@given(SEEDS)
def test_submit_accepts_exactly_the_feasible_schedules(seed):
    project, rng = awkward(seed, 8), np.random.default_rng(seed)
    starts = np.array(plain.serial(project, project.topological_order))
    starts[rng.integers(8)] += rng.integers(-2, 3)

    def search(problem, rng):
        _submits(problem, rng, starts)

    if Feasibility(project).fault(starts):
        with pytest.raises(ValueError, match="infeasible"):
            solver.solve(project, search)
    else:
        assert solver.solve(project, search).starts == tuple(starts)


def test_an_infeasible_schedule_is_explained():
    overlapping = np.array([0, 0, 0, 3, 2, 7])
    with pytest.raises(InputError, match="resource 1 is over its capacity at time 0"):
        solver.solve(SMALL, _submits, starts=overlapping)

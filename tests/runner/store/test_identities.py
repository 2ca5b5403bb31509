"""The ids that commit 6313a80 gave. A change to one would make users' stored runs strangers."""

import sys

import pytest

from runner.experiment.resolve import resolve

NOTEBOOK = """
import dataclasses, functools, numba, numpy as np, solver
from random import shuffle
from solver import Project, decode

KEYS = np.arange(3)
NAMES = {"a", "b"}

@dataclasses.dataclass
class Settings:
    lists: int = 3

@functools.cache
def twice(number):
    return 2 * number

@numba.njit
def first(order):
    return order[0]

def search(problem, rng, settings=Settings()):
    assert isinstance(problem.project, Project)
    shuffle(list(NAMES))
    for _ in range(twice(settings.lists) + KEYS[0]):
        order = problem.random_order(rng)
        first(order), decode(problem.project, order)
    solver.solve(problem.project, "sa")
"""
RELEASED = {
    "protection": "7f9f8df0dbb204ceec6d335db3076da0",
    "makespan": "0968a37194e12efa16677bf2a6917dbb",
    "chance": "36479cfe8c4f58a82494687bdef87565",
    "expected-makespan": "cf89f00ed7fa60596c11eeb335e510b0",
}


def _run_id(algorithm, objective="protection"):
    experiment = {
        "objective": objective,
        "instances": [{"generate": {"activities": 12}}],
        "configs": [{"algorithm": algorithm}],
    }
    return resolve(experiment, None)[0].run_ids[0].decode()


@pytest.mark.parametrize("objective", RELEASED)
def test_a_run_under_each_objective(objective):
    assert _run_id("sa", objective) == RELEASED[objective]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the id covers Python 3.11's bytecode")
def test_a_function_that_is_passed_as_an_object():
    namespace = {"__name__": "__main__"}
    exec(NOTEBOOK, namespace)
    assert _run_id(namespace["search"]) == "babfc138b43436077c3e2f9e01f1faea"

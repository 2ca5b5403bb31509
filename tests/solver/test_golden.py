"""Stored rows are reused for as long as an algorithm's revision stays, so its results must too."""

import hashlib
import itertools

import pytest

from solver import solve
from solver.hosting.functions import Own
from solver.hosting.named import ALGORITHMS
from solver.model.operators import CROSSOVERS, MOVES, SELECTIONS
from tests.support.projects import awkward, generated

RULES = ["lft", "lst", "mts", "grpw", "spt", "edd"]
# Never edit an entry. Raise the revision in the algorithm's module, and add one.
GOLDEN = {
    ("random", 1): "5011ccb95352c0bf",
    ("ga", 1): "cf6c376c095c0922",
    ("sa", 1): "4519b69ce1f931b7",
    ("hybrid", 1): "66aa6d909a63cb0f",
    ("hybrid", 2): "03894a3987f0108b",
    ("rule", 1): "a9cf6eb9ac6e04d4",
    ("own", 1): "347a4f1ff176b894",
    ("own justify", 1): "8e2bf1148af3d8f7",
    ("own order_by", 1): "1f5e310ff670cd55",
}
UNDER_UNCERTAINTY = {
    ("random", 1): "a5f2ed798ef2b702",
    ("ga", 1): "7761be125e792e83",
    ("sa", 1): "a0c01da89a9fb2d5",
    ("hybrid", 2): "18705f2a2e078e90",
    ("rule", 1): "7b7c4bd52915845a",
}
GRIDS = {
    "random": {"decoder": ["serial", "parallel"]},
    "ga": {"crossover": CROSSOVERS, "mutation": MOVES[:4], "selection": SELECTIONS},
    "sa": {"move": MOVES, "decoder": ["serial", "parallel"]},
    "hybrid": {"seed": [1, 2]},
    "rule": {"rule": RULES, "decoder": ["serial", "parallel"], "justify": [False, True]},
    "own": {"operator": [*MOVES, *CROSSOVERS]},
    "own justify": {"decoder": ["serial", "parallel"]},
    "own order_by": {"rule": RULES},
}


def _own(problem, rng, operator):
    while True:
        order = problem.random_order(rng)
        if operator in MOVES:
            problem.evaluate(problem.move(operator, order, rng))
        else:
            problem.evaluate(problem.cross(operator, order, problem.random_order(rng), rng)[1])


def _justifying(problem, rng):
    while True:
        order, _ = problem.justify(problem.random_order(rng))
        problem.justify(order)


def _ordering(problem, rng, rule):
    keys = problem.priorities(rule)
    while True:
        problem.evaluate(problem.order_by(keys + rng.integers(4, size=len(keys))))


FUNCTIONS = {"own": _own, "own justify": _justifying, "own order_by": _ordering}


def fingerprint(name):
    digest, grid = hashlib.blake2b(digest_size=8), GRIDS[name]
    projects = [generated(30), generated(60, 0.1), awkward(5, 40), awkward(11, 21)]
    for project, objective, *values in itertools.product(
        projects, ["protection", "makespan"], *grid.values()
    ):
        algorithm, steps = (FUNCTIONS[name], 50) if name in FUNCTIONS else (name, 1200)
        result = solve(
            project,
            algorithm,
            objective=objective,
            steps=steps,
            **dict(zip(grid, values, strict=True)),
        )
        digest.update(
            repr(
                (result.starts, result.schedules, result.trace_schedules, result.trace_values)
            ).encode()
        )
    return digest.hexdigest()


@pytest.mark.parametrize("name", GRIDS)
def test_results_change_only_with_the_revision(name):
    assert fingerprint(name) == GOLDEN[name, ALGORITHMS.get(name, Own).revision]


@pytest.mark.parametrize("name", ["random", "ga", "sa", "hybrid", "rule"])
def test_the_same_under_uncertainty(name):
    digest = hashlib.blake2b(digest_size=8)
    for project, objective, policy in itertools.product(
        [generated(30), awkward(5, 40)], ["chance", "expected-makespan"], ["in-order", "greedy"]
    ):
        uncertainty = {"policy": policy, "scenarios": 40}
        result = solve(project, name, objective=objective, uncertainty=uncertainty, schedules=8000)
        digest.update(repr((result.order, result.starts, result.schedules, result.value)).encode())
    assert digest.hexdigest() == UNDER_UNCERTAINTY[name, ALGORITHMS[name].revision]

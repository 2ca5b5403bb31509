"""Reaches the solver below `solve`, to choose the route or to hold a `Problem`."""

from dataclasses import replace

from solver import api
from solver.algorithms.session import FASTEST, Session
from solver.hosting.functions.problem import Problem
from solver.hosting.registry import configure
from solver.model.budget import Budget
from solver.objectives import registry


def definition(project, objective="protection", weights=None):
    return api.problem_for(project, registry.named(objective).with_weights(weights))


def run(
    project,
    algorithm,
    route=FASTEST,
    *,
    budget,
    objective="protection",
    weights=None,
    seed=1,
    **params,
):
    problem = definition(project, objective, weights)
    budget = Budget(**budget)
    algorithm = configure(algorithm, params, budget)
    algorithm.prepare()
    return algorithm.run(Session(problem, budget, seed, algorithm.parallel, route))


def untimed(result):
    return replace(result, seconds=0.0)


def problem_for(project, decoder="serial", route=FASTEST, objective="makespan"):
    session = Session(
        definition(project, objective),
        Budget(steps=10**9),
        1,
        decoder == "parallel",
        route,
    )
    return Problem(session), session

"""Reaches the solver below `solve`, to choose the route or to hold a `Problem`."""

from dataclasses import replace

from solver import api
from solver.algorithms.session import FASTEST, Session
from solver.hosting.functions.problem import Problem
from solver.hosting.objectives.finding import find_objective
from solver.hosting.registry import configure
from solver.model.budget import Budget


def definition(project, objective="protection", weights=None):
    return api.problem_for(project, find_objective(objective).with_weights(weights))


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

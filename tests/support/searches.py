"""Reaches the solver below `solve`, to choose the route or to hold a `Problem`."""

from dataclasses import replace

from solver import algorithms, api
from solver.custom import Problem
from solver.session import FASTEST, Session
from solver.settings import Budget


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
    project, weights = api.with_goal(project, objective, weights)
    budget = Budget(**budget)
    session = Session(project, weights, budget, seed, params.get("decoder", "serial"), route)
    return algorithms.run(session, api.checked_parameters(algorithm, params, budget))


def untimed(result):
    return replace(result, seconds=0.0)


def problem_for(project, decoder="serial", route=FASTEST, objective="makespan"):
    session = Session(
        *api.with_goal(project, objective, None), Budget(steps=10**9), 1, decoder, route
    )
    return Problem(session), session

"""A hill climber with restarts. Without the decorator it gives the same results, more slowly."""

import numba


@numba.njit(cache=True)
def search(problem, rng, patience=200):
    sign = 1 if problem.maximize else -1
    while True:  # `evaluate` ends the search when the budget is spent
        order = problem.random_order(rng)
        value, failures = problem.evaluate(order), 0
        while failures < patience:
            neighbour = problem.move("insert", order, rng)
            candidate = problem.evaluate(neighbour)
            failures = 0 if sign * candidate > sign * value else failures + 1
            if sign * candidate >= sign * value:
                order, value = neighbour, candidate

"""A random-key genetic algorithm, with every child justified."""

import numpy as np
from breeding import child_of


def search(problem, rng, population=30):
    sign = -1 if problem.maximize else 1

    def improved(keys):
        """Justifies the keys' schedule. Its start times become the new keys."""
        _, value = problem.justify(problem.order_by(keys))
        return sign * value, np.array(problem.last.starts) / problem.last.makespan

    rule = problem.priorities("edd")
    rule = rule / rule.max()
    members = [improved(rule + rng.random(len(rule))) for _ in range(population)]
    while True:  # the budget ends the search
        mother, father = (members[i][1] for i in rng.choice(population, 2, replace=False))
        worst = max(range(population), key=lambda i: members[i][0])
        child = improved(child_of(mother, father, rng))
        if child[0] <= members[worst][0]:
            members[worst] = child

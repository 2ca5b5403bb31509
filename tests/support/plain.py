"""The model in plain Python, written for clarity alone."""

import itertools
from collections import Counter
from fractions import Fraction
from types import SimpleNamespace


def random_order(project, rng):
    order, placed = [], set()
    while len(order) < len(project.durations):
        eligible = [
            j
            for j, before in enumerate(project.predecessors)
            if j not in placed and placed.issuperset(before)
        ]
        order.append(rng.choice(eligible))
        placed.add(order[-1])
    return order


def is_valid(project, order):
    position = {activity: at for at, activity in enumerate(order)}
    return sorted(order) == list(range(len(project.durations))) and all(
        position[j] < position[k] for j, after in enumerate(project.successors) for k in after
    )


def all_orders(project):
    orders = itertools.permutations(range(len(project.durations)))
    return [order for order in orders if is_valid(project, order)]


def _fits(project, starts, activity, start):
    end = start + project.durations[activity]
    for time in [t for t in {start, *starts.values()} if start <= t < end]:
        running = [j for j, s in starts.items() if s <= time < s + project.durations[j]]
        for k, capacity in enumerate(project.capacities):
            if sum(project.demands[j][k] for j in [activity, *running]) > capacity:
                return False
    return True


def is_feasible(project, starts):
    ends = [start + duration for start, duration in zip(starts, project.durations, strict=True)]
    if min(starts) < 0 or any(
        starts[j] < ends[i] for i, js in enumerate(project.successors) for j in js
    ):
        return False
    use = Counter()
    for start, end, demands in zip(starts, ends, project.demands, strict=True):
        use.update({(t, k): amount for t in range(start, end) for k, amount in enumerate(demands)})
    return all(amount <= project.capacities[k] for (_, k), amount in use.items())


def serial(project, order):
    starts, finishes = {}, {}
    for j in order:
        ready = max((finishes[i] for i in project.predecessors[j]), default=0)
        times = sorted(t for t in {ready, *finishes.values()} if t >= ready)
        starts[j] = next(t for t in times if _fits(project, starts, j, t))
        finishes[j] = starts[j] + project.durations[j]
    return tuple(starts[j] for j in range(len(order)))


def parallel(project, order):
    starts, finishes, time = {}, {}, 0
    while True:
        for j in order:
            ready = all(finishes.get(i, time + 1) <= time for i in project.predecessors[j])
            if j not in starts and ready and _fits(project, starts, j, time):
                starts[j], finishes[j] = time, time + project.durations[j]
        if len(starts) == len(order):
            return tuple(starts[j] for j in range(len(order)))
        time = min(finish for finish in finishes.values() if finish > time)


def by_priority(project, ranking):
    """The parallel scheme, always starting the first in `ranking` that is ready and fits."""
    starts, finishes, time = {}, {}, 0
    while len(starts) < len(ranking):
        ready = [
            j
            for j in ranking
            if j not in starts
            and all(finishes.get(i, time + 1) <= time for i in project.predecessors[j])
        ]
        j = next((j for j in ready if _fits(project, starts, j, time)), None)
        if j is None:
            time = min(finish for finish in finishes.values() if finish > time)
        else:
            starts[j], finishes[j] = time, time + project.durations[j]
    return tuple(starts[j] for j in range(len(ranking)))


def carried_out(project, plan, durations, policy, order=()):
    """The start times under a policy of the stress test, with these real durations."""
    real = SimpleNamespace(
        **vars(project) | {"durations": durations, "predecessors": project.predecessors}
    )
    order = list(order)
    while len(order) < len(plan):
        eligible = [
            j
            for j in range(len(plan))
            if j not in order and set(project.predecessors[j]) <= set(order)
        ]
        order.append(min(eligible, key=plan.__getitem__))
    if policy == "greedy":
        return parallel(real, order)
    starts, finishes = {}, {}
    for j in order:
        waits = [*starts.values(), *(finishes[i] for i in project.predecessors[j])]
        ready = max([plan[j] if policy == "railway" else 0, *waits])
        starts[j] = next(
            t
            for t in sorted({ready, *finishes.values()})
            if t >= ready and _fits(real, starts, j, t)
        )
        finishes[j] = starts[j] + durations[j]
    return tuple(starts[j] for j in range(len(order)))


def protections(project, starts):
    found = []
    for milestone in project.milestones:
        needed = set(milestone.activities)
        while more := {i for j in needed for i in project.predecessors[j]} - needed:
            needed |= more
        completion = max(starts[j] + project.durations[j] for j in needed)
        found.append(
            Fraction(milestone.deadline - completion, sum(project.durations[j] for j in needed))
        )
    return found


def standing(project, starts, weights=None):
    """Whether it is on time, and F: the larger pair is the better."""
    ascending = sorted(protections(project, starts))
    weights = weights or range(len(ascending), 0, -1)
    return ascending[0] >= 0, float(sum(w * p for w, p in zip(weights, ascending, strict=True)))


def movable_positions(project, order):
    dummies = {0} if not project.durations[0] and not project.predecessors[0] else set()
    dummies |= (
        {len(order) - 1} if not project.durations[-1] and not project.successors[-1] else set()
    )
    return [at for at, activity in enumerate(order) if activity not in dummies]


def outcomes(project, order, at, move):
    """Every list that the move may give, once it has picked the activity at `at`."""
    valid = {changed for changed in _changes(order, at, move) if is_valid(project, changed)}
    return (valid - {tuple(order)}) or {tuple(order)}


def neighbours(project, order, move):
    return set().union(
        *(outcomes(project, order, at, move) for at in movable_positions(project, order))
    )


def _changes(order, at, move):
    for other in range(len(order)):
        changed = list(order)
        if move == "insert":
            changed.insert(other, changed.pop(at))
        elif move == "swap" or (move == "hartmann" and other == at + 1):
            changed[at], changed[other] = changed[other], changed[at]
        elif move == "inversion":
            changed[at : other + 1] = changed[at : other + 1][::-1]
        yield tuple(changed)


def children(crossover, first, second):
    """Every pair that the crossover may give."""
    size = len(first)
    if crossover == "ppx":
        draws, child = itertools.product((0, 1), repeat=size), _merged
    else:
        cuts = itertools.combinations(range(1, size), 2)
        draws, child = cuts if crossover == "2px" else [(c, size) for c in range(1, size)], _cut
    return {(child(first, second, draw), child(second, first, draw)) for draw in draws}


def _cut(first, second, cuts):
    start, stop = cuts
    return (*first[:start], *(j for j in second if j in first[start:stop]), *first[stop:])


def _merged(first, second, bits):
    child = []
    for bit in bits:
        child.append(next(j for j in (first, second)[bit] if j not in child))
    return tuple(child)

"""`ga`: the paper's generational genetic algorithm (GA) with elitism."""

from solver.kernels.decoding.serial import clear_profile, place, replay
from solver.kernels.language.jit import Entry, inline, kernel
from solver.kernels.language.spans import Ints, part
from solver.kernels.language.structs import Struct
from solver.kernels.operators.crossovers import cross, differing
from solver.kernels.operators.moves import locate, mutate
from solver.kernels.operators.population import Population, clone, finish_of, order_of
from solver.kernels.operators.selection import rank, select
from solver.kernels.scoring.rng import uniform
from solver.kernels.scoring.search import Search, evaluate, exhausted, record
from solver.kernels.searches.sampling import random_order


class Breeding(Struct):
    """The GA's parameters. Each operator is given by its index in `solver.model.operators`."""

    elites: int
    selection: int
    tournament_size: int
    crossover: int
    crossover_rate: float
    mutation: int
    mutation_rate: float
    ranking: Ints  # The members from best to worst. Its length is the population's size.


@inline
def _score_child(search: Search, children: Population, slot: int, start: int, stop: int) -> None:
    """Scores a child and charges the budget. Decodes only what can differ from the child's parent.

    On entry the slot holds the parent's schedule and score. The child's list differs from the
    parent's only in `start:stop`.
    """
    order, finish = order_of(children, slot), finish_of(children, slot)
    if search.shortcuts and start == stop:
        search.effort.schedules += 1
    elif search.parallel or not search.shortcuts:
        children.scores[slot] = evaluate(search, order, finish)
    else:
        network, profile = search.network, search.profile
        clear_profile(network, profile)
        replay(network, profile, part(order, 0, start), finish)
        if place(network, profile, part(order, start, stop), finish, search.no_release):
            place(network, profile, part(order, stop, len(order)), finish, search.no_release)
            children.scores[slot] = record(search, finish)
        else:
            search.effort.schedules += 1


@kernel
def _mutate_and_score(
    search: Search,
    breeding: Breeding,
    children: Population,
    slot: int,
    parent: Ints,
    crossed: tuple[int, int],
) -> None:
    """Mutates a child with the probability `mutation_rate`, and scores the child."""
    order = order_of(children, slot)
    start, stop = crossed
    if uniform(search.rng) < breeding.mutation_rate:
        locate(order, search.marks)
        mutate(search, breeding.mutation, order, search.marks)
        start, stop = 0, len(order)
    start, stop = differing(order, parent, start, stop)
    _score_child(search, children, slot, start, stop)
    search.effort.steps += 1


@inline
def _breed_pair(
    search: Search, breeding: Breeding, parents: Population, children: Population, slot: int
) -> None:
    """Selects two parents, and puts their children into `slot` and the one after it.

    If `slot` is the population's last slot, the second child goes into a spare and is not scored.
    """
    rng, ranking = search.rng, breeding.ranking
    first = select(rng, breeding.selection, breeding.tournament_size, parents.scores, ranking)
    second = select(rng, breeding.selection, breeding.tournament_size, parents.scores, ranking)
    clone(children, slot, parents, first)
    clone(children, slot + 1, parents, second)
    mother, father = order_of(parents, first), order_of(parents, second)
    crossed = 0, 0
    if uniform(rng) < breeding.crossover_rate:
        daughter, son = order_of(children, slot), order_of(children, slot + 1)
        crossed = cross(search, breeding.crossover, mother, father, daughter, son)
    _mutate_and_score(search, breeding, children, slot, mother, crossed)
    if slot + 1 < len(ranking) and not exhausted(search.effort):
        _mutate_and_score(search, breeding, children, slot + 1, father, crossed)


@Entry
def evolve(search: Search, breeding: Breeding, parents: Population, children: Population) -> None:
    """Runs `ga`. `parents` and `children` swap roles after each generation."""
    effort, size = search.effort, len(breeding.ranking)
    for member in range(size):
        if exhausted(effort):
            return
        order = order_of(parents, member)
        random_order(search, order)
        parents.scores[member] = evaluate(search, order, finish_of(parents, member))
        effort.steps += 1
    while True:
        rank(parents.scores, breeding.ranking)
        for slot in range(breeding.elites):
            if exhausted(effort):
                return
            clone(children, slot, parents, breeding.ranking[slot])
            _score_child(search, children, slot, 0, 0)
            effort.steps += 1
        for slot in range(breeding.elites, size, 2):
            if exhausted(effort):
                return
            _breed_pair(search, breeding, parents, children, slot)
        parents, children = children, parents

"""A population: several lists, each with its schedule and its score."""

from solver.kernels.language.jit import inline
from solver.kernels.language.spans import Floats, Ints, float_zeros, part, zeros
from solver.kernels.language.structs import Struct
from solver.kernels.scoring.search import copy


class Population(Struct):
    """Several lists with their finish times and scores. Each array covers all the members."""

    activities: int
    orders: Ints
    finishes: Ints
    scores: Floats


def population_for(activities: int, members: int) -> Population:
    return Population(
        activities=activities,
        orders=zeros(members * activities),
        finishes=zeros(members * (activities + 1)),
        scores=float_zeros(members),
    )


@inline
def order_of(population: Population, member: int) -> Ints:
    width = population.activities
    order: Ints = part(population.orders, member * width, (member + 1) * width)
    return order


@inline
def finish_of(population: Population, member: int) -> Ints:
    width = population.activities + 1
    finish: Ints = part(population.finishes, member * width, (member + 1) * width)
    return finish


@inline
def clone(target: Population, slot: int, source: Population, member: int) -> None:
    """Copies a member, with its schedule and score, into a slot of `target`."""
    copy(order_of(target, slot), order_of(source, member))
    copy(finish_of(target, slot), finish_of(source, member))
    target.scores[slot] = source.scores[member]

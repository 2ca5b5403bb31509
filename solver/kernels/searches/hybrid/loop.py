"""The main loop of `hybrid`. Two children are under way at a time, to be decoded together.

The constants here and in the other modules were tuned together, on the instances that
docs/beyond.md names. A change to any of them changes the results, and so needs a new revision.
"""

import math

from solver.kernels.decoding.lockstep import decode_both
from solver.kernels.decoding.parallel import decode_parallel
from solver.kernels.language.jit import Entry, inline, kernel
from solver.kernels.scoring.rng import uniform
from solver.kernels.scoring.search import Search, spent
from solver.kernels.searches.hybrid.children import write_child
from solver.kernels.searches.hybrid.crowding import admit, mean_distance, worst_fitness
from solver.kernels.searches.hybrid.founders import write_founder
from solver.kernels.searches.hybrid.passes import finished, score_pass, set_release, turn
from solver.kernels.searches.hybrid.state import BACKWARD, FORWARD, Child, Hybrid, network_for

# More founders are made than there is room for, so that the population starts from the better ones.
_FOUNDERS_PER_MEMBER = 3
# At first, two schedules compete for one place if their distance is within this share of the
# founders' mean distance. The radius shrinks to 0 as the budget is spent.
_RADIUS = 0.6
# A child whose first pass is further than this below the worst member gets no second pass.
_RELATIVE_MARGIN = 0.015
_PROTECTION_MARGIN = 0.0075

# Each decoding scheme's counts of trials and successes fade by this factor with each child, so that
# about the last 300 children matter.
_MEMORY = 0.997
# The parallel scheme is slower, so it is chosen a little less often than its successes justify.
_PARALLEL_DISCOUNT = 0.8
# Both schemes always keep some share, so that the search notices when the other becomes better.
_LEAST_PARALLEL_SHARE, _MOST_PARALLEL_SHARE = 0.03, 0.8

# The population's size is a power law of the budget and of the project's size. These are the values
# at one point of that law, for a j120 instance.
_BASE_MEMBERS, _BASE_SCHEDULES, _BASE_ACTIVITIES = 58, 10_000, 122
# A larger budget goes partly into more members, and partly into more generations.
_GROWTH_WITH_BUDGET = 0.57
# A larger project needs more generations to converge, and so can afford fewer members.
_SHRINKING_WITH_SIZE = 0.4
# A smaller population is too uniform for crossover to help. A larger one is too slow, since each
# child is compared with every member.
_FEWEST_MEMBERS, _MOST_MEMBERS = 4, 2000


def population_size(activities: int, schedules: float) -> int:
    """How many members suit a project of this size and a budget of so many schedules."""
    members: float = (
        _BASE_MEMBERS
        * (schedules / _BASE_SCHEDULES) ** _GROWTH_WITH_BUDGET
        * (_BASE_ACTIVITIES / activities) ** _SHRINKING_WITH_SIZE
    )
    return min(max(round(members), _FEWEST_MEMBERS), _MOST_MEMBERS)


@inline
def _parallel_share(hybrid: Hybrid) -> float:
    """The chance that a child is decoded by the parallel scheme.

    Which scheme is better depends on how scarce the resources are. So each scheme is chosen in
    proportion to its recent rate of success.
    """
    serial = hybrid.successes[0] / hybrid.trials[0]
    parallel = hybrid.successes[1] / hybrid.trials[1]
    share = _PARALLEL_DISCOUNT * parallel / (serial + parallel + 1e-12)
    return min(max(share, _LEAST_PARALLEL_SHARE), _MOST_PARALLEL_SHARE)


@inline
def _margin(search: Search, floor: float) -> float:
    """How far below `floor` a first pass may end, and still get a second."""
    if search.goal.makespan or search.has_scorer:
        return _RELATIVE_MARGIN * abs(floor)
    total = 0.0
    for rank in range(len(search.goal.weights)):
        total += search.goal.weights[rank]
    return _PROTECTION_MARGIN * total


@inline
def _make_founder(search: Search, hybrid: Hybrid, child: Child) -> None:
    """Makes the child a founder. The very first founder has no noise."""
    noisy = hybrid.children_made > 0
    backward = search.goal.makespan and noisy and uniform(search.rng) < hybrid.backward_share
    child.direction = BACKWARD if backward else FORWARD
    write_founder(search, hybrid, child.decoding.order, child.direction, noisy)
    child.is_parallel = uniform(search.rng) < 0.5


@inline
def _breed(search: Search, hybrid: Hybrid, child: Child) -> None:
    """Makes the child from two members, and chooses its direction and its scheme."""
    child.direction = BACKWARD if uniform(search.rng) < hybrid.backward_share else FORWARD
    # The parallel scheme takes no release times, which a backward pass needs under protection.
    free_choice = search.goal.makespan or child.direction == FORWARD
    child.is_parallel = free_choice and uniform(search.rng) < _parallel_share(hybrid)
    write_child(search, hybrid, child)


@inline
def _start_child(search: Search, hybrid: Hybrid, child: Child) -> None:
    """Starts the next child: a founder until there are enough, and then a bred one."""
    founders = _FOUNDERS_PER_MEMBER * len(hybrid.ranking)
    if hybrid.children_made == founders:
        hybrid.widest_radius = _RADIUS * mean_distance(hybrid)
    child.is_founder = hybrid.children_made < founders
    child.passes, child.floor = 0, worst_fitness(hybrid)
    if child.is_founder:
        _make_founder(search, hybrid, child)
    else:
        _breed(search, hybrid, child)
    hybrid.children_made += 1


@inline
def _deserves_a_pass(search: Search, hybrid: Hybrid, child: Child, fitness: float) -> bool:
    """Whether the child should be decoded once more, in the other direction.

    After the second pass, further passes are made only if the goal has milestones, and only while
    each improves the child.
    """
    if hybrid.backward_best == child.slot:
        return True
    if child.passes == 1:
        return child.is_founder or fitness >= child.floor - _margin(search, child.floor)
    pays = fitness >= child.floor and fitness > hybrid.fitness[child.slot]
    return pays and not search.goal.makespan and not child.is_founder


@inline
def _judge(search: Search, hybrid: Hybrid, child: Child) -> bool:
    """Scores a decoded pass, and returns whether the child gets another.

    A child that gets no further pass is admitted to the population or dropped here.
    """
    fitness = score_pass(search, hybrid, child)
    goes_on, success = _deserves_a_pass(search, hybrid, child, fitness), False
    # Under a user's objective a further pass can make a child worse, so its best pass counts.
    if search.has_scorer and child.passes > 1:
        fitness = max(fitness, hybrid.fitness[child.slot])
    hybrid.fitness[child.slot] = fitness
    if goes_on or fitness >= child.floor:
        turn(search, hybrid, child)
    if goes_on:
        return True
    if fitness >= child.floor:
        left = 1 - spent(search.effort)
        radius = int(hybrid.widest_radius * left * math.sqrt(left))
        success = admit(search, hybrid, child, radius) and fitness > child.floor
    if not child.is_founder:
        scheme = int(child.is_parallel)
        hybrid.trials[scheme] = _MEMORY * hybrid.trials[scheme] + 1
        hybrid.successes[scheme] = _MEMORY * hybrid.successes[scheme] + success
    return False


@kernel
def _advance(search: Search, hybrid: Hybrid, child: Child, is_decoded: bool) -> None:
    """Judges this child and starts new ones in its place, until one needs a serial pass."""
    while not finished(search, hybrid):
        if is_decoded and _judge(search, hybrid, child):
            break
        _start_child(search, hybrid, child)
        if not child.is_parallel:
            break
        network, is_decoded = network_for(search, hybrid, child.direction), True
        decode_parallel(network, hybrid.timeline, child.decoding.order, child.decoding.finish)
    set_release(search, hybrid, child)


@Entry
def run_hybrid(search: Search, hybrid: Hybrid) -> None:
    """Runs `hybrid` until the budget ends or the optimum is proven."""
    first, second, is_decoded = hybrid.first, hybrid.second, False
    while True:
        _advance(search, hybrid, first, is_decoded)
        _advance(search, hybrid, second, is_decoded)
        if finished(search, hybrid):
            return
        decode_both(
            network_for(search, hybrid, first.direction),
            first.decoding,
            network_for(search, hybrid, second.direction),
            second.decoding,
        )
        is_decoded = True

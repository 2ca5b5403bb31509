"""The main loop of `hybrid`. It works on two children at a time, to decode them together.

The constants in all of `hybrid`'s modules were tuned together, on the instances that docs/beyond.md
names. Changing any constant changes the results, so the algorithm's revision number must then be
raised.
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

# More founders are made than the population can hold, so that only the better founders remain.
_FOUNDERS_PER_MEMBER = 3
# Two schedules compete for one place in the population if their distance is within a radius. The
# radius starts as this share of the founders' mean distance, and shrinks to 0 as the budget is
# spent.
_RADIUS = 0.6
# A child gets a second pass only if its first pass comes within a margin of the worst member's
# fitness. `_margin` computes that margin from one of these two factors.
_RELATIVE_MARGIN = 0.015
_PROTECTION_MARGIN = 0.0075

# Whenever a decoding scheme is used for a child, the scheme's `trials` and `successes` are
# multiplied by this factor. So the two counts reflect roughly the scheme's last 300 children.
_MEMORY = 0.997
# The parallel scheme is slower, so it is chosen a little less often than its successes justify.
_PARALLEL_DISCOUNT = 0.8
# Each decoding scheme is always used for some children, so that the search notices if the rarer
# scheme becomes more successful.
_LEAST_PARALLEL_SHARE, _MOST_PARALLEL_SHARE = 0.03, 0.8

# The population's size is a power law of the budget and of the project's size. These three numbers
# fix one point of that law: the number of members for a given budget on a j120 instance.
_BASE_MEMBERS, _BASE_SCHEDULES, _BASE_ACTIVITIES = 58, 10_000, 122
# A larger budget goes partly into more members, and partly into more generations.
_GROWTH_WITH_BUDGET = 0.57
# A larger project needs more generations to converge, and so can afford fewer members.
_SHRINKING_WITH_SIZE = 0.4
# Below the minimum, a population is too uniform for crossover to help. Above the maximum it is too
# slow, because each child is compared with every member.
_FEWEST_MEMBERS, _MOST_MEMBERS = 4, 2000


def population_size(activities: int, schedules: float) -> int:
    """Returns the number of members for a project of this size and this budget of schedules."""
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
    """How far below `floor` a child's first pass can score and still earn a second pass."""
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
    """Breeds the child from two members. Also chooses its direction and its decoding scheme."""
    child.direction = BACKWARD if uniform(search.rng) < hybrid.backward_share else FORWARD
    # If the goal is protection, a backward pass needs release times. The parallel scheme does not
    # support release times, so such a child must use the serial scheme.
    free_choice = search.goal.makespan or child.direction == FORWARD
    child.is_parallel = free_choice and uniform(search.rng) < _parallel_share(hybrid)
    write_child(search, hybrid, child)


@inline
def _start_child(search: Search, hybrid: Hybrid, child: Child) -> None:
    """Starts the next child. The first children are founders, and the later ones are bred."""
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
    each pass improves the child.
    """
    if hybrid.backward_best == child.slot:
        return True
    if child.passes == 1:
        return child.is_founder or fitness >= child.floor - _margin(search, child.floor)
    pays = fitness >= child.floor and fitness > hybrid.fitness[child.slot]
    return pays and not search.goal.makespan and not child.is_founder


@inline
def _judge(search: Search, hybrid: Hybrid, child: Child) -> bool:
    """Scores the pass that was just decoded, and returns whether the child gets another pass.

    A child that gets no further pass is admitted to the population or dropped here.
    """
    fitness = score_pass(search, hybrid, child)
    goes_on, success = _deserves_a_pass(search, hybrid, child, fitness), False
    # Under a user's objective a further pass can make a child worse, so the child keeps the fitness
    # of its best pass.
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
    """Advances `child` until its next pass needs the serial scheme. The caller decodes that pass.

    If `is_decoded`, the last pass is scored first. A finished child is replaced with a new one.
    Passes by the parallel scheme are decoded here.
    """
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

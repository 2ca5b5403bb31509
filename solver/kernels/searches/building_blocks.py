"""The operations of the `problem` object that a user's algorithm receives.

All operations go through the one entry `serve`, so they are compiled only once.

Lists are passed in and out through `search.order`, and `search.finish` holds the schedule that was
scored last. To save decoding, a new list is compared with the walk's current list and with its
trial, and is treated as a change to the more similar of the two.
"""

import math

from solver.kernels.decoding.network import largest_among
from solver.kernels.decoding.serial import clear_profile, place
from solver.kernels.language.jit import Entry, inline, kernel
from solver.kernels.language.spans import Floats, Ints, float_zeros, zeros
from solver.kernels.language.structs import Struct
from solver.kernels.operators.best_moves import propose
from solver.kernels.operators.crossovers import cross, differing
from solver.kernels.operators.justification import (
    Mirror,
    hold_to_completions,
    mirror_for,
    turn_around,
)
from solver.kernels.operators.moves import INSERT_ALL, RANDOM_MOVE, locate, mutate
from solver.kernels.operators.ordering import is_valid, order_by
from solver.kernels.operators.population import (
    Population,
    clone,
    finish_of,
    order_of,
    population_for,
)
from solver.kernels.operators.walk import Walk, accept, begin, reject, score_trial, walk_for
from solver.kernels.scoring.objective import completion
from solver.kernels.scoring.rng import below
from solver.kernels.scoring.search import Search, copy, decode, exhausted, ranks_as_on_time, spent
from solver.kernels.searches.sampling import random_order
from solver.kernels.searches.single_steps import DONE, INVALID, SPENT
from solver.model.project import Project

EVALUATE, DRAW, MOVE, CROSS, ORDER_BY, JUSTIFY, PROGRESS = range(7)


class BuildingBlocks(Struct):
    """The state behind a user's `problem`, which lasts from one call to the next."""

    search: Search
    walk: Walk
    mirror: Mirror
    # Room for four lists. A crossover keeps its two parents and two children here, and a
    # justification keeps its backward and forward lists.
    family: Population
    keys: Floats
    position: Ints
    begun: bool = False  # Whether the walk has been given its first list.
    # The stretch in which the walk's trial differs from its current list, and the trial's score.
    start: int = 0
    stop: int = 0
    score: float = 0.0
    # Whether the walk's trial is the last thing that was scored. `submit` sets this to False.
    trial_is_last: bool = False


def building_blocks_for(project: Project, search: Search) -> BuildingBlocks:
    size = search.network.size
    return BuildingBlocks(
        search=search,
        walk=walk_for(search),
        mirror=mirror_for(project, search),
        family=population_for(size, 4),
        keys=float_zeros(size),
        position=zeros(size + 1),
    )


@inline
def _settle(blocks: BuildingBlocks, order: Ints) -> tuple[int, int]:
    """Accepts the walk's trial if `order` is more like the trial than like the current list.

    Otherwise the trial is rejected. Returns the stretch in which `order` differs from the resulting
    current list.
    """
    walk = blocks.walk
    start, stop = differing(order, walk.order, 0, len(order))
    if blocks.start < blocks.stop:
        first, last = differing(order, walk.trial, 0, len(order))
        if last - first < stop - start:
            accept(walk, blocks.start, blocks.stop, blocks.score)
            start, stop = first, last
        else:
            reject(walk, blocks.start, blocks.stop)
        blocks.start = blocks.stop = 0
    return start, stop


@inline
def _is_valid_change(blocks: BuildingBlocks, order: Ints, start: int, stop: int) -> bool:
    """Whether `order[start:stop]` is a valid reordering of the same stretch of the walk's list."""
    walk, network = blocks.walk, blocks.search.network
    position, at = walk.position, start
    while at < stop and 0 <= order[at] < len(order) and start <= position[order[at]] < stop:
        if largest_among(network.predecessors, order[at], position) >= start:
            break
        # A position below `start`, such as -1, marks the activity as placed.
        position[order[at]] = -1
        at += 1
    for restored in range(start, stop):
        position[walk.order[restored]] = restored
    return at == stop


@kernel
def _evaluate(blocks: BuildingBlocks, order: Ints) -> int:
    """Checks a list, charges the budget and sets `blocks.score`. Returns DONE, INVALID or SPENT."""
    search, walk = blocks.search, blocks.walk
    if exhausted(search.effort):
        return SPENT
    blocks.trial_is_last = False
    if blocks.begun:
        start, stop = _settle(blocks, order)
        if not _is_valid_change(blocks, order, start, stop):
            return INVALID
        for at in range(start, stop):
            walk.trial[at] = order[at]
        blocks.start, blocks.stop = start, stop
        blocks.score = score_trial(search, walk, start, stop, -math.inf)
        copy(search.finish, walk.trial_finish if walk.trial_differs else walk.finish)
    elif is_valid(search, order):
        _begin(blocks, order)
    else:
        return INVALID
    blocks.trial_is_last = True
    return DONE


@kernel
def _begin(blocks: BuildingBlocks, order: Ints) -> None:
    """Scores a valid list from scratch, and makes it the walk's current list."""
    copy(blocks.walk.order, order)
    begin(blocks.search, blocks.walk)
    copy(blocks.search.finish, blocks.walk.finish)
    blocks.begun, blocks.start, blocks.stop, blocks.score = True, 0, 0, blocks.walk.score


@inline
def _equal(first: Ints, second: Ints) -> bool:
    return differing(first, second, 0, len(first))[0] == len(first)


@inline
def _move(blocks: BuildingBlocks, move: int) -> int:
    """Applies a move to `search.order`. Returns `DONE`, `INVALID` or `SPENT`."""
    search, walk, order = blocks.search, blocks.walk, blocks.search.order
    if blocks.start < blocks.stop and _equal(order, walk.trial):
        accept(walk, blocks.start, blocks.stop, blocks.score)
        blocks.start = blocks.stop = 0
    position = walk.position
    if not blocks.begun or not _equal(order, walk.order):
        if not is_valid(search, order):
            return INVALID
        position = blocks.position
        locate(order, position)
    if move == RANDOM_MOVE:
        move = below(search.rng, RANDOM_MOVE)
    if move < INSERT_ALL:
        mutate(search, move, order, position)
        return DONE
    if exhausted(search.effort):
        return SPENT
    _begin(blocks, order)
    if not exhausted(search.effort):
        blocks.start, blocks.stop, blocks.score = propose(search, walk, move, -math.inf)
        copy(search.finish, walk.trial_finish if walk.trial_differs else walk.finish)
    copy(order, walk.trial)
    blocks.trial_is_last = True
    return DONE


@inline
def _cross(blocks: BuildingBlocks, crossover: int) -> int:
    """Breeds lists 2 and 3 of `blocks.family` from lists 0 and 1. Returns `DONE` or `INVALID`."""
    search, family = blocks.search, blocks.family
    mother, father = order_of(family, 0), order_of(family, 1)
    for member in range(2):
        copy(search.order, order_of(family, member))
        if not is_valid(search, search.order):
            return INVALID
        clone(family, 2 + member, family, member)
    cross(search, crossover, mother, father, order_of(family, 2), order_of(family, 3))
    return DONE


@inline
def _justify(blocks: BuildingBlocks) -> tuple[int, float]:
    """Replaces `search.order` with its justified form, unless the justified form is worse.

    Returns the outcome and the score. If `search.order` is the list that was scored last, its
    schedule is reused instead of being decoded again.
    """
    search, mirror, order = blocks.search, blocks.mirror, blocks.search.order
    if not (blocks.trial_is_last and _equal(order, blocks.walk.trial)):
        outcome = _evaluate(blocks, order)
        if outcome != DONE:
            return outcome, 0.0
    score, on_time = blocks.score, not search.simulate and ranks_as_on_time(search, search.finish)
    # A simulation leaves no schedule to justify, so the list is decoded with planned durations.
    if search.simulate and not exhausted(search.effort):
        decode(search, order, search.finish)
        search.effort.schedules += 1
    if exhausted(search.effort):
        return SPENT, 0.0
    backward = order_of(blocks.family, 0)
    forward = order_of(blocks.family, 1)
    starts = blocks.position
    turn_around(search, mirror, order, search.finish, backward, starts)
    for milestone in range(len(search.completions)):
        search.completions[milestone] = completion(search.goal, milestone, search.finish)
    release = hold_to_completions(search, mirror, search.completions)
    finish = finish_of(blocks.family, 0)
    clear_profile(mirror.network, search.profile)
    place(mirror.network, search.profile, backward, finish, release)
    search.effort.schedules += 1
    turn_around(search, mirror, backward, finish, forward, starts)
    if _evaluate(blocks, forward) != DONE:
        return SPENT, 0.0
    if blocks.score < score or ranks_as_on_time(search, search.finish) < on_time:
        return DONE, score
    copy(order, forward)
    return DONE, blocks.score


@Entry
def serve(blocks: BuildingBlocks, operation: int, operator: int, seed: int) -> tuple[int, float]:
    """Carries out one operation. Returns the outcome, and a score if the operation has one.

    `operator` is the number of a move or a crossover. `seed` seeds the operation's random numbers.
    """
    search, outcome, score = blocks.search, DONE, 0.0
    search.rng.state = seed
    if operation == EVALUATE:
        outcome = _evaluate(blocks, search.order)
        score = blocks.score
    elif operation == MOVE:
        outcome = _move(blocks, operator)
    elif operation == DRAW:
        random_order(search, search.order)
    elif operation == CROSS:
        outcome = _cross(blocks, operator)
    elif operation == ORDER_BY:
        order_by(search, blocks.keys, search.order)
    elif operation == JUSTIFY:
        outcome, score = _justify(blocks)
    else:
        score = spent(search.effort)
    search.effort.steps = search.effort.schedules
    return outcome, score

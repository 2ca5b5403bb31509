"""Forward and backward passes over a child. Each pass counts as one schedule in the budget."""

from solver.kernels.language.intrinsics import clear_words
from solver.kernels.language.jit import inline, kernel
from solver.kernels.operators.justification import hold_to_completions, makespan_of, turn_around
from solver.kernels.scoring.search import Search, copy, exhausted, record
from solver.kernels.searches.hybrid.state import (
    BACKWARD,
    FORWARD,
    Child,
    Hybrid,
    completions_of,
    order_of,
    starts_of,
)

# The objective F alone might prefer a schedule that misses a deadline. So each negative protection
# is multiplied by this factor and by F's largest weight, and is added to the fitness as a penalty.
_LATENESS_PENALTY = 2.0


@inline
def finished(search: Search, hybrid: Hybrid) -> bool:
    """Whether the budget is spent, or the best score has reached the upper bound `hybrid.bound`."""
    best = search.best
    # If F's weights are all 0, even a late schedule reaches the bound. In that case the best
    # schedule must also be on time to count as optimal.
    proven = best.score >= hybrid.bound and (best.on_time or search.goal.weights[0] > 0)
    return exhausted(search.effort) or (proven and hybrid.backward_best < 0)


@inline
def set_release(search: Search, hybrid: Hybrid, child: Child) -> None:
    """Sets the release times of the child's next pass.

    If the goal is protection, a backward pass must not complete any milestone later than before.
    """
    if search.goal.makespan:
        return
    if child.direction == FORWARD:
        clear_words(child.decoding.release, hybrid.size)
    else:
        completions = completions_of(hybrid, child.slot, len(search.completions))
        copy(child.decoding.release, hold_to_completions(search, hybrid.mirror, completions))


@kernel
def score_pass(search: Search, hybrid: Hybrid, child: Child) -> float:
    """Scores the schedule from the child's latest pass, and counts it against the budget.

    Returns the fitness, which is the score minus a penalty for missed deadlines.
    """
    best, goal, finish = search.best, search.goal, child.decoding.finish
    if child.direction == BACKWARD:
        end = makespan_of(hybrid.mirror, finish)
        for activity in range(hybrid.size):
            search.finish[activity] = end - finish[activity] + search.network.durations[activity]
        finish = search.finish
    before = best.score, best.on_time
    fitness = record(search, finish)
    search.effort.steps += 1
    child.passes += 1
    # A backward pass starts activities late, but users expect early start times. So if a backward
    # pass gave the best schedule, the child's next forward pass replaces that schedule. Under a
    # user's objective the forward pass could score worse, so no replacement is made.
    if before != (best.score, best.on_time):
        is_due = child.direction == BACKWARD and not search.has_scorer
        hybrid.backward_best = child.slot if is_due else -1
    elif hybrid.backward_best == child.slot:
        copy(best.solution, finish)
        hybrid.backward_best = -1
    copy(completions_of(hybrid, child.slot, len(search.completions)), search.completions)
    for rank in range(0 if goal.makespan else len(search.protections)):
        fitness += _LATENESS_PENALTY * goal.weights[0] * min(search.protections[rank], 0.0)
    return fitness


@inline
def turn(search: Search, hybrid: Hybrid, child: Child) -> None:
    """Reverses a child's direction of time, and writes the list for its next pass."""
    child.direction = direction = 1 - child.direction
    decoding, view = child.decoding, order_of(hybrid, child.slot, direction)
    turn_around(
        search,
        hybrid.mirror,
        decoding.order,
        decoding.finish,
        view,
        starts_of(hybrid, child, direction),
    )
    copy(decoding.order, view)

"""Forward and backward passes over a child. Each counts as one schedule."""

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

# F alone may prefer a late schedule. So a negative protection also lowers the fitness, with this
# multiple of F's largest weight.
_LATENESS_PENALTY = 2.0


@inline
def finished(search: Search, hybrid: Hybrid) -> bool:
    """Whether the budget is spent, or the best schedule has reached the bound."""
    best = search.best
    # If F's weights are all 0, a late schedule reaches the bound too, so that proves nothing.
    proven = best.score >= hybrid.bound and (best.on_time or search.goal.weights[0] > 0)
    return exhausted(search.effort) or (proven and hybrid.backward_best < 0)


@inline
def set_release(search: Search, hybrid: Hybrid, child: Child) -> None:
    """Sets the release times of the child's next pass.

    Under protection, a backward pass has to keep each milestone's completion.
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
    """Counts the child's decoded pass. Returns its fitness: the score, less a penalty if late."""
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
    # If a backward pass gave the best schedule, the next forward pass replaces it, so that users
    # get activities that start early. Under a user's objective that could be worse, so the best
    # schedule then stays as it was scored.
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

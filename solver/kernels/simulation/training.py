"""A list's score on a run's training scenarios. Like every score, it is maximised.

Without deadlines, the score in one scenario is minus the makespan. With deadlines, take each
milestone's spare time as a share of its deadline, and let x be the smallest such share. With w =
`SMOOTHING`, the score is 1/2 + x / (2 (w + |x|)).

That score is a smooth stand-in for "all milestones are on time". The plain share of on-time
scenarios is often 0 for every list that is tried, and so could not guide a search.
"""

from solver.kernels.language.jit import Entry, inline, kernel
from solver.kernels.language.spans import Floats, Ints
from solver.kernels.language.structs import Struct
from solver.kernels.language.vectors import WIDTH
from solver.kernels.scoring.search import copy
from solver.kernels.simulation.policies import Simulation, carry_out, take_up
from solver.kernels.simulation.scenarios import Source, block_of, draw_next

SMOOTHING = 0.04  # This is w in the formula above.


class Training(Struct):
    """A set of training scenarios. `scores` holds the latest list's score in each scenario."""

    simulation: Simulation
    source: Source  # The run's own series of scenarios. The stress test uses a different series.
    blocks: Ints
    scores: Floats
    last: Ints
    count: int = 0  # The number of scenarios in use.


@inline
def _score_of_lane(training: Training, lane: int) -> float:
    simulation, goal = training.simulation, training.simulation.goal
    if goal.makespan:
        return -simulation.completions[lane] / simulation.ticks
    least = 1.0
    for milestone in range(len(goal.deadlines)):
        done = simulation.completions[milestone * WIDTH + lane] / simulation.ticks
        least = min(least, (goal.deadlines[milestone] - done) / max(1, goal.deadlines[milestone]))
    return 0.5 + least / (2 * (SMOOTHING + abs(least)))


@kernel
def score_block(training: Training, order: Ints, first: int) -> int:
    """Fills in `scores` for the block that begins at scenario `first`. Returns the block's end."""
    lanes = min(WIDTH, training.count - first)
    carry_out(training.simulation, order, block_of(training.blocks, len(order), first), lanes)
    for lane in range(lanes):
        training.scores[first + lane] = _score_of_lane(training, lane)
    return first + lanes


@inline
def renew(training: Training, count: int) -> None:
    """Replaces the scenarios with the next `count` of the series."""
    draw_next(training.source, training.blocks, count)
    training.count = count


@kernel
def mean_score(training: Training, order: Ints) -> float:
    """A valid list's mean score over all the training scenarios."""
    copy(training.last, order)
    take_up(training.simulation, order)
    total = 0.0
    for first in range(0, training.count, WIDTH):
        for scenario in range(first, score_block(training, order, first)):
            total += training.scores[scenario]
    return total / training.count


@Entry
def score_list(training: Training, order: Ints) -> float:
    return mean_score(training, order)

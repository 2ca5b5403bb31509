"""Checks and scores the start times submitted by a user's compiled algorithm."""

from solver.kernels.decoding.network import largest_among
from solver.kernels.language.intrinsics import clear_words
from solver.kernels.language.jit import Entry, inline
from solver.kernels.language.spans import Ints
from solver.kernels.language.structs import Struct
from solver.kernels.operators.justification import sort_by
from solver.kernels.scoring.search import Search, copy, exhausted, record, score_of
from solver.kernels.searches.building_blocks import BuildingBlocks
from solver.kernels.searches.single_steps import DONE, INVALID, SPENT
from solver.model.feasibility import LATEST_START


class Submission(Struct):
    """Submitted start times, and the working arrays for checking them."""

    starts: Ints
    finish: Ints  # Like `Search.finish`, it ends with a 0 for the network's sentinel.
    by_start: Ints
    by_finish: Ints
    demands: Ints  # A row of demands for each activity.
    capacities: Ints
    in_use: Ints


@inline
def _keeps_precedence(search: Search, submission: Submission) -> bool:
    """Whether each activity starts in the allowed range, and only once its predecessors finish.

    The function also fills in `submission.finish`.
    """
    network, starts, holds = search.network, submission.starts, True
    for activity in range(len(starts)):
        holds &= 0 <= starts[activity] <= LATEST_START
        submission.finish[activity] = starts[activity] + network.durations[activity]
    for activity in range(len(starts)):
        holds &= (
            largest_among(network.predecessors, activity, submission.finish) <= starts[activity]
        )
    return holds


@inline
def _book(search: Search, submission: Submission, activity: int, sign: int) -> bool:
    """Takes an activity's resources if `sign` is 1, or gives them back if `sign` is -1.

    Returns whether the use is within all capacities.
    """
    resources, holds = len(submission.capacities), True
    for resource in range(resources if search.network.durations[activity] else 0):
        submission.in_use[resource] += sign * submission.demands[activity * resources + resource]
        holds &= submission.in_use[resource] <= submission.capacities[resource]
    return holds


@inline
def _keeps_capacities(blocks: BuildingBlocks, submission: Submission) -> bool:
    """Whether no capacity is ever exceeded. It books the activities in order of start time."""
    search, starts, finish = blocks.search, submission.starts, submission.finish
    size, latest, released = len(starts), 0, 0
    for activity in range(size):
        submission.by_start[activity] = submission.by_finish[activity] = activity
        latest = max(latest, finish[activity])
    sort_by(submission.by_start, starts, latest, blocks.mirror.buckets, search.pool)
    sort_by(submission.by_finish, finish, latest, blocks.mirror.buckets, search.pool)
    clear_words(submission.in_use, len(submission.in_use))
    for at in range(size):
        activity = submission.by_start[at]
        while released < size and finish[submission.by_finish[released]] <= starts[activity]:
            _book(search, submission, submission.by_finish[released], -1)
            released += 1
        if not _book(search, submission, activity, 1):
            return False
    return True


@Entry
def submit(blocks: BuildingBlocks, submission: Submission) -> tuple[int, float]:
    """Checks and scores a submission, and charges the budget. Returns the outcome and the score.

    Under uncertainty the submission is only checked, because such a search scores lists and not
    start times.
    """
    search = blocks.search
    blocks.trial_is_last = False
    if not _keeps_precedence(search, submission) or not _keeps_capacities(blocks, submission):
        return INVALID, 0.0
    if exhausted(search.effort):
        return SPENT, 0.0
    if search.simulate:
        return DONE, 0.0
    copy(search.finish, submission.finish)
    score = record(search, search.finish)
    search.effort.steps = search.effort.schedules
    return DONE, score


@Entry
def score_last(search: Search) -> float:
    """Scores the most recent schedule once more, without counting it against the budget."""
    return score_of(search, search.finish)

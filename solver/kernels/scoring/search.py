"""What every algorithm shares: the budget, the scoring of candidates and the best schedule."""

import math

from solver.kernels.decoding.network import Network
from solver.kernels.decoding.parallel import Timeline, decode_parallel, no_timeline, timeline_for
from solver.kernels.decoding.serial import clear_profile, place
from solver.kernels.language.intrinsics import clock, leading_zeros, move_words
from solver.kernels.language.jit import by_address, inline, kernel
from solver.kernels.language.spans import Floats, Ints, aligned_zeros, float_zeros, zeros
from solver.kernels.language.structs import Struct
from solver.kernels.scoring.objective import Goal, completion, is_on_time, score_completions
from solver.kernels.scoring.rng import Rng
from solver.kernels.scoring.scorer import Scorer, call_scorer, no_scorer

UNLIMITED = 2**62
_TRACE_LENGTH = 4 * 64  # The trace has up to four points for each doubling of the schedule count.


class Effort(Struct):
    """A search's budget, and how much of it is spent."""

    step_limit: int = UNLIMITED
    schedule_limit: int = UNLIMITED
    seconds_limit: float = 0.0  # 0 means no time limit.
    began: float = 0.0
    # The number of schedules charged for scoring one list. Under uncertainty it is one per
    # scenario.
    cost: int = 1
    steps: int = 0
    schedules: int = 0


class Best(Struct):
    """The best schedule so far, and the *trace*, which records when the best score improved."""

    solution: Ints  # The best schedule's finish times. Under uncertainty, the best list instead.
    trace_schedules: Ints
    trace_scores: Floats
    trace_seconds: Floats
    trace_length: int = 0
    score: float = -math.inf
    on_time: bool = False


class Search(Struct):
    """The state of one search. Nearly every kernel takes a `Search` as its first argument."""

    network: Network
    goal: Goal
    # Whether a user's objective scores the schedules, through `scorer`. If so, `goal` is used only
    # to find the milestones' completions, and on-time schedules do not rank above late ones.
    has_scorer: bool
    scorer: Scorer
    rng: Rng
    effort: Effort
    best: Best
    parallel: bool
    # Whether decoding may skip work that cannot affect the result. If False, every list is decoded
    # in full. The run's result must be the same either way.
    shortcuts: bool
    profile: Ints
    timeline: Timeline
    no_release: Ints
    completions: Ints  # Each milestone's completion time in the last schedule that was scored.
    protections: Floats
    # Scratch arrays, which any kernel may overwrite.
    marks: Ints
    pool: Ints
    # In a dense network, one byte for each activity: the number of its predecessors not yet listed.
    counts: Ints
    # A list and its finish times. Python exchanges lists with the kernels through these two arrays.
    # Simple searches also use them as working space.
    order: Ints
    finish: Ints
    # Under uncertainty, the addresses of the kernel `score_list` and of its `Training` struct. Both
    # are 0 if durations are fixed.
    simulate: int = 0
    training: int = 0


_score_by_simulation = by_address(float, int, Ints)


def search_for(
    network: Network,
    goal: Goal,
    scorer: Scorer | None,
    effort: Effort,
    seed: int,
    parallel: bool,
    shortcuts: bool,
) -> Search:
    slots, milestones = network.size + 1, len(goal.deadlines)
    return Search(
        network=network,
        goal=goal,
        has_scorer=scorer is not None,
        scorer=scorer or no_scorer(),
        rng=Rng(state=seed),
        effort=effort,
        best=Best(
            solution=zeros(slots),
            trace_schedules=zeros(_TRACE_LENGTH),
            trace_scores=float_zeros(_TRACE_LENGTH),
            trace_seconds=float_zeros(_TRACE_LENGTH),
        ),
        parallel=parallel,
        shortcuts=shortcuts,
        profile=aligned_zeros(network.profile_words),
        timeline=timeline_for(network) if parallel else no_timeline(),
        no_release=zeros(slots),
        completions=zeros(milestones),
        protections=float_zeros(milestones),
        marks=zeros(slots),
        pool=zeros(slots),
        counts=aligned_zeros(len(network.predecessors.count_bytes)),
        order=zeros(network.size),
        finish=zeros(slots),
    )


@inline
def copy(target: Ints, source: Ints) -> None:
    move_words(target, 0, source, 0, len(source))


@inline
def out_of_schedules(effort: Effort) -> bool:
    """Whether the budget of schedules or of time is used up.

    A time limit never stops the search before its first schedule.
    """
    if effort.schedules + effort.cost > effort.schedule_limit:
        return True
    timed = effort.seconds_limit > 0 and effort.schedules > 0
    return timed and clock() - effort.began >= effort.seconds_limit


@inline
def exhausted(effort: Effort) -> bool:
    """Whether the budget is used up, whatever its unit."""
    return effort.steps >= effort.step_limit or out_of_schedules(effort)


@inline
def spent(effort: Effort) -> float:
    """The share of the budget that has been spent, from 0 to 1."""
    if effort.seconds_limit > 0:
        return min(1.0, (clock() - effort.began) / effort.seconds_limit)
    if effort.step_limit < effort.schedule_limit:
        return effort.steps / effort.step_limit
    return effort.schedules / effort.schedule_limit


@inline
def _trace_bin(schedules: int) -> int:
    """The trace's bin for a count of schedules. Each doubling of the count has four bins."""
    dropped = max(0, 61 - leading_zeros(schedules))
    return 4 * dropped + (schedules >> dropped)


@inline
def beats(best: Best, score: float, on_time: bool) -> bool:
    """Whether a schedule beats the best so far. On time beats late; otherwise the score decides."""
    return on_time > best.on_time or (on_time == best.on_time and score > best.score)


@kernel
def keep(best: Best, solution: Ints, score: float, on_time: bool, effort: Effort) -> None:
    """Stores a solution as the best so far, and records the improvement in the trace."""
    copy(best.solution, solution)
    best.score, best.on_time = score, on_time
    last, schedules = best.trace_length - 1, effort.schedules
    if last < 0 or _trace_bin(best.trace_schedules[last]) != _trace_bin(schedules):
        last += 1
    best.trace_schedules[last], best.trace_scores[last] = schedules, score
    # The time is cut to whole microseconds, which take far less room on disk.
    best.trace_seconds[last] = int((clock() - effort.began) * 1e6) / 1e6
    best.trace_length = last + 1


@inline
def score_of(search: Search, finish: Ints) -> float:
    """Scores a schedule without counting it against the budget.

    If a user's objective fails, the budget is cut so that the search ends.
    """
    for milestone in range(len(search.completions)):
        search.completions[milestone] = completion(search.goal, milestone, finish)
    if not search.has_scorer:
        return score_completions(search.goal, search.completions, search.protections)
    score = call_scorer(search.scorer, finish, search.completions)
    if search.scorer.has_failed:
        search.effort.schedule_limit = 1
    return score


@inline
def ranks_as_on_time(search: Search, finish: Ints) -> bool:
    """Whether a schedule ranks as on time. Under a user's objective, every schedule does."""
    return search.has_scorer or is_on_time(search.goal, finish)


@kernel
def record(search: Search, finish: Ints) -> float:
    """Counts a schedule against the budget and scores it. Keeps it if it is the best so far."""
    search.effort.schedules += 1
    score = score_of(search, finish)
    # Under a user's objective the protections stay 0, so every schedule passes this test and counts
    # as on time.
    on_time = search.goal.makespan or search.protections[0] >= 0
    if beats(search.best, score, on_time):
        keep(search.best, finish, score, on_time, search.effort)
    return score


@kernel
def decode(search: Search, order: Ints, finish: Ints) -> None:
    """Writes the list's finish times. `search.parallel` selects the decoding scheme."""
    if search.parallel:
        decode_parallel(search.network, search.timeline, order, finish)
    else:
        clear_profile(search.network, search.profile)
        place(search.network, search.profile, order, finish, search.no_release)


@kernel
def _simulate(search: Search, order: Ints) -> float:
    """Scores a list in the training scenarios and charges the budget. Keeps the best list."""
    search.effort.schedules += search.effort.cost
    score: float = _score_by_simulation(search.simulate, search.training, order)
    if beats(search.best, score, True):
        keep(search.best, order, score, True, search.effort)
    return score


@inline
def evaluate(search: Search, order: Ints, finish: Ints) -> float:
    """Decodes a list, counts it against the budget, and returns its score.

    Under uncertainty the list is simulated instead, and `finish` is not written.
    """
    if search.simulate:
        return _simulate(search, order)
    decode(search, order, finish)
    return record(search, finish)

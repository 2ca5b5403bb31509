"""What every algorithm shares: the budget, the scoring of candidates and the best one seen."""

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
    cost: int = 1  # Scoring one list counts as this many schedules: one for each scenario.
    steps: int = 0
    schedules: int = 0


class Best(Struct):
    """The best schedule so far, and the trace of when it improved."""

    solution: Ints  # The best schedule's finish times, or under uncertainty the best list.
    trace_schedules: Ints
    trace_scores: Floats
    trace_seconds: Floats
    trace_length: int = 0
    score: float = -math.inf
    on_time: bool = False


class Search(Struct):
    """All that one search works with. Nearly every kernel takes it as its first argument."""

    network: Network
    goal: Goal
    # A scorer calls a user's objective. The goal then serves only to find the milestones'
    # completions, and being on time gives a schedule no higher rank.
    has_scorer: bool
    scorer: Scorer
    rng: Rng
    effort: Effort
    best: Best
    parallel: bool
    # If this is False, every list is decoded in full. The run must come out the same either way.
    shortcuts: bool
    profile: Ints
    timeline: Timeline
    no_release: Ints
    completions: Ints  # The milestones' completions in the schedule that was scored last.
    protections: Floats
    # Scratch arrays, which any kernel may overwrite.
    marks: Ints
    pool: Ints
    # In a dense network, a byte for each activity counts the predecessors that it waits for.
    counts: Ints
    # A list and its finish times. Python passes lists in and out here, and simple searches work
    # here.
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
    """Whether the schedules or the time are used up. A time limit allows a first schedule."""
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
    """The share of the budget used."""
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
    """Whether a schedule is better than the best so far: on time first, then by score."""
    return on_time > best.on_time or (on_time == best.on_time and score > best.score)


@kernel
def keep(best: Best, solution: Ints, score: float, on_time: bool, effort: Effort) -> None:
    """Makes a solution the best, and notes that in the trace."""
    copy(best.solution, solution)
    best.score, best.on_time = score, on_time
    last, schedules = best.trace_length - 1, effort.schedules
    if last < 0 or _trace_bin(best.trace_schedules[last]) != _trace_bin(schedules):
        last += 1
    best.trace_schedules[last], best.trace_scores[last] = schedules, score
    # Whole microseconds take far less room on disk.
    best.trace_seconds[last] = int((clock() - effort.began) * 1e6) / 1e6
    best.trace_length = last + 1


@inline
def score_of(search: Search, finish: Ints) -> float:
    """Scores a schedule without counting it. A scorer that fails ends the search."""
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
    """Counts and scores a schedule, and keeps it if it is the best."""
    search.effort.schedules += 1
    score = score_of(search, finish)
    # A scorer leaves the protections at 0, so each of its schedules ranks as on time.
    on_time = search.goal.makespan or search.protections[0] >= 0
    if beats(search.best, score, on_time):
        keep(search.best, finish, score, on_time, search.effort)
    return score


@kernel
def decode(search: Search, order: Ints, finish: Ints) -> None:
    """Writes the list's finish times, by the search's own scheme."""
    if search.parallel:
        decode_parallel(search.network, search.timeline, order, finish)
    else:
        clear_profile(search.network, search.profile)
        place(search.network, search.profile, order, finish, search.no_release)


@kernel
def _simulate(search: Search, order: Ints) -> float:
    """Counts and scores a list by its training scenarios, and keeps it if it is the best."""
    search.effort.schedules += search.effort.cost
    score: float = _score_by_simulation(search.simulate, search.training, order)
    if beats(search.best, score, True):
        keep(search.best, order, score, True, search.effort)
    return score


@inline
def evaluate(search: Search, order: Ints, finish: Ints) -> float:
    """Decodes a list, and then counts and scores it. Under uncertainty `finish` is left alone."""
    if search.simulate:
        return _simulate(search, order)
    decode(search, order, finish)
    return record(search, finish)

"""The *founders* of the first population: lists sorted by latest finish times plus noise."""

from solver.kernels.decoding.network import largest_among
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints
from solver.kernels.operators.justification import sort_by
from solver.kernels.scoring.objective import tail
from solver.kernels.scoring.rng import uniform
from solver.kernels.scoring.search import Search
from solver.kernels.searches.hybrid.state import BACKWARD, Hybrid, network_for
from solver.kernels.searches.sampling import random_order

# The noise must be large enough to make founders differ, but small enough to keep them good.
_NOISE = 0.7  # The most that is added to an activity's key, as a share of the critical path.
_DEADLINE_NOISE = 0.3  # The largest share by which a deadline is stretched or shrunk.
# Sort keys must be whole numbers, so they count time in ticks. A period has this many ticks.
_TICKS = 8


@inline
def _draw_targets(search: Search, hybrid: Hybrid, noisy: bool) -> None:
    """Writes a target completion time for each milestone into `search.completions`."""
    noise = _DEADLINE_NOISE if noisy else 0.0
    for milestone in range(len(search.completions)):
        deadline = min(search.goal.deadlines[milestone], 2 * hybrid.mirror.total_duration)
        stretch = 1 + noise * (2 * uniform(search.rng) - 1)
        search.completions[milestone] = int(deadline * stretch)


@inline
def _latest_finish(search: Search, hybrid: Hybrid, activity: int, direction: int) -> int:
    """The activity's latest finish in a direction of time, given the targets of `_draw_targets`."""
    if direction == BACKWARD:
        return -hybrid.earliest_starts[activity]
    latest = 4 * hybrid.mirror.total_duration
    for milestone in range(len(search.completions)):
        latest = min(latest, search.completions[milestone] - tail(search.goal, activity, milestone))
    return latest


@kernel
def write_founder(search: Search, hybrid: Hybrid, order: Ints, direction: int, noisy: bool) -> None:
    """Writes a list for the first population.

    Activities are sorted by their latest finish minus half their duration, plus noise if `noisy`.
    """
    network, keys = network_for(search, hybrid, direction), hybrid.keys
    noise = (_NOISE if noisy else 0.0) * hybrid.critical_path * uniform(search.rng)
    _draw_targets(search, hybrid, noisy)
    random_order(search, search.order)
    largest = 0
    for at in range(hybrid.size):
        order[at] = activity = search.order[hybrid.size - 1 - at if direction == BACKWARD else at]
        middle = (
            _latest_finish(search, hybrid, activity, direction) - network.durations[activity] / 2
        )
        key = int(_TICKS * (hybrid.critical_path + middle + noise * uniform(search.rng)))
        # No activity's key is below a predecessor's key, so the stable sort keeps the list valid.
        keys[activity] = max(key, largest_among(network.predecessors, activity, keys))
        largest = max(largest, keys[activity])
    sort_by(order, keys, largest, hybrid.mirror.buckets, search.pool)

"""Measures how well each stretch of a schedule uses the scarce resources.

Take the activity at some position of a list, and the work that is done before it starts. At the
schedule's average pace, that work would take a certain time. The *lag* at the position is the
activity's start minus that time. The lag grows while resources are idle. So the less the lag grows
between two positions, the better the stretch between them uses the resources.
"""

from solver.kernels.language.intrinsics import leading_zeros
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints
from solver.kernels.scoring.search import Search
from solver.kernels.searches.hybrid.state import (
    TIME_BITS,
    Child,
    Hybrid,
    lags_of,
    order_of,
    starts_of,
)


@inline
def _add_up_work(
    hybrid: Hybrid, starts: Ints, durations: Ints, last: int, dropped_bits: int
) -> float:
    """Writes into `by_time` the work done before each time, and returns the total work."""
    by_time = hybrid.by_time
    for time in range(last + 1):
        by_time[time] = 0.0
    for activity in range(hybrid.size):
        by_time[starts[activity] >> dropped_bits] += hybrid.loads[activity]
        by_time[starts[activity] + durations[activity] >> dropped_bits] -= hybrid.loads[activity]
    load = work = 0.0
    for time in range(last + 1):
        load += by_time[time]
        by_time[time] = work
        work += load
    return work


@kernel
def note_lags(search: Search, hybrid: Hybrid, child: Child, direction: int) -> None:
    """Writes the lags of a new member's list in one direction. The entry past the list stays 0."""
    starts, durations, end = starts_of(hybrid, child, direction), search.network.durations, 0
    for activity in range(hybrid.size):
        end = max(end, starts[activity] + durations[activity])
    dropped_bits = max(0, 64 - leading_zeros(end) - TIME_BITS)
    pace = end / max(
        _add_up_work(hybrid, starts, durations, end >> dropped_bits, dropped_bits), 1e-9
    )
    order, lags = order_of(hybrid, child.slot, direction), lags_of(hybrid, child.slot, direction)
    for at in range(hybrid.size):
        start = starts[order[at]]
        lags[at] = start - pace * hybrid.by_time[start >> dropped_bits]

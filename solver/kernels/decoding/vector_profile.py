"""Resource use as a byte for each resource and period, searched 64 periods at a time.

After a header line come blocks of 16 periods, each with one line for every four resources. Loads
and stores cover whole aligned lines, so the CPU can forward a store straight to the next load.
"""

from solver.kernels.decoding.network import Network
from solver.kernels.language.intrinsics import (
    CELLS,
    LINE,
    add_to_cells,
    cells_above,
    shift_right,
    trailing_zeros,
)
from solver.kernels.language.jit import inline
from solver.kernels.language.spans import Ints


@inline
def _block(width: int, time: int) -> int:
    return LINE + (time >> 4) * width * LINE


@inline
def _blocked_periods(network: Network, width: int, profile: Ints, activity: int, time: int) -> int:
    """A bit for each of the 64 periods from the start of `time`'s block: no room there."""
    block, blocked = _block(width, time), 0
    for quad in range(width):
        room = network.rooms[activity * width + quad]
        blocked |= cells_above(profile, block + quad * LINE, width * LINE, room)
    return blocked


@inline
def _blocked_starts(blocked: int, duration: int) -> int:
    """Spreads each blocked period over the `duration` starts that would cover it."""
    for _ in range(4):
        blocked |= shift_right(blocked, duration >> 1)
        duration -= duration >> 1
    while duration > 1:
        blocked |= shift_right(blocked, duration >> 1)
        duration -= duration >> 1
    return blocked


@inline
def earliest(network: Network, width: int, profile: Ints, activity: int, time: int) -> int:
    duration = network.durations[activity]
    while True:
        blocked = _blocked_periods(network, width, profile, activity, time)
        first = trailing_zeros(~_blocked_starts(blocked, duration) & -1 << (time & CELLS - 1))
        time = (time & -CELLS) + first
        if first + duration <= 64:
            return time


@inline
def _add_demands(
    network: Network, width: int, profile: Ints, activity: int, block: int, periods: int
) -> None:
    for quad in range(width):
        add_to_cells(
            profile, block + quad * LINE, network.demands[activity * width + quad], periods
        )


@inline
def book(network: Network, width: int, profile: Ints, activity: int, start: int) -> None:
    duration = network.durations[activity]
    periods = (1 << duration) - 1 << (start & CELLS - 1)
    block, stride = _block(width, start), width * LINE
    _add_demands(network, width, profile, activity, block, periods)
    _add_demands(network, width, profile, activity, block + stride, periods >> CELLS)
    if duration > CELLS:
        _add_demands(network, width, profile, activity, block + 2 * stride, periods >> 2 * CELLS)
        _add_demands(network, width, profile, activity, block + 3 * stride, periods >> 3 * CELLS)


@inline
def add(network: Network, width: int, profile: Ints, activity: int, ready: int) -> int:
    """Books the activity as early as it fits, and returns its finish."""
    start = earliest(network, width, profile, activity, ready)
    book(network, width, profile, activity, start)
    return start + network.durations[activity]


@inline
def mark_used(network: Network, profile: Ints, finish: int) -> None:
    profile[0] = max(profile[0], _block(network.width, finish + CELLS))

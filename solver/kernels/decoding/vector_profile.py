"""Resource use as a number for each resource and period, searched 64 periods at a time.

After a header line come the periods in sixteens, with a block for every four resources. Loads and
stores cover whole aligned blocks, so the CPU can forward a store straight to the next load.
An activity's bias, added to the use, fills a lane wherever the activity would not fit.

`usual` is fixed at compile time. It promises one block of bytes, and a duration of 16 at most.
"""

from solver.kernels.decoding.network import Network
from solver.kernels.language.intrinsics import LINE, leading_zeros, shift_right, trailing_zeros
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.lanes import (
    LANES,
    add_to_bytes,
    add_to_shorts,
    full_bytes,
    full_shorts,
)
from solver.kernels.language.spans import Ints

_SHORT = 48  # such a duration fits a window of 64 periods, wherever in its first block it starts


@inline
def _block(network: Network, usual: bool, time: int) -> int:
    return LINE + (time >> 4) * (LINE if usual else network.stride)


@inline
def _blocked_periods(network: Network, usual: bool, profile: Ints, activity: int, time: int) -> int:
    """A bit for each of the 64 periods from the start of `time`'s block: no room there."""
    block, stride = _block(network, usual, time), LINE if usual else network.stride
    biases, at = network.blocks, 2 * activity * stride
    if usual or stride == LINE:
        return full_bytes(profile, block, LINE, biases, at)
    blocked = quad = 0
    while quad < stride:
        if network.has_shorts:
            blocked |= full_shorts(profile, block + quad, stride, biases, at + quad)
        else:
            blocked |= full_bytes(profile, block + quad, stride, biases, at + quad)
        quad += LINE << network.has_shorts
    return blocked


@inline
def _blocked_starts(usual: bool, blocked: int, shifts: int) -> int:
    """Spreads each blocked period over the starts that would cover it, doubling with each shift."""
    for _ in range(4 if usual else 6):
        blocked |= shift_right(blocked, shifts & 63)
        shifts >>= 8
    return blocked


@kernel
def _earliest_for_long(network: Network, profile: Ints, activity: int, time: int) -> int:
    """Walks along the activity, and starts it anew after the last blocked period in each window."""
    duration, checked = network.durations[activity], time
    while checked < time + duration:
        window = checked & -LANES
        stop = min(window + 64, time + duration)
        blocked = _blocked_periods(network, False, profile, activity, checked)
        blocked &= -1 << checked - window & shift_right(-1, window + 64 - stop)
        time, checked = window + 64 - leading_zeros(blocked) if blocked else time, stop
    return time


@inline
def earliest(network: Network, usual: bool, profile: Ints, activity: int, time: int) -> int:
    duration = network.durations[activity]
    if not usual and duration > _SHORT:
        return _earliest_for_long(network, profile, activity, time)
    while True:
        blocked = _blocked_periods(network, usual, profile, activity, time)
        starts = ~_blocked_starts(usual, blocked, network.shifts[activity])
        first = trailing_zeros(starts & -1 << (time & LANES - 1))
        time = (time & -LANES) + first
        if first + duration <= 64:
            return time


@inline
def _add_demands(
    network: Network, usual: bool, profile: Ints, activity: int, block: int, first: int, stop: int
) -> None:
    stride = LINE if usual else network.stride
    demands, at = network.blocks, (2 * activity + 1) * stride
    if usual or stride == LINE:
        add_to_bytes(profile, block, demands, at, first, stop)
        return
    quad = 0
    while quad < stride:
        if network.has_shorts:
            add_to_shorts(profile, block + quad, demands, at + quad, first, stop)
        else:
            add_to_bytes(profile, block + quad, demands, at + quad, first, stop)
        quad += LINE << network.has_shorts


@inline
def book(network: Network, usual: bool, profile: Ints, activity: int, start: int) -> None:
    """Two blocks are always written: whether one would do cannot be predicted."""
    block, first = _block(network, usual, start), start & LANES - 1
    stop = first + network.durations[activity]
    _add_demands(
        network, usual, profile, activity, block, first, stop if usual else min(stop, LANES)
    )
    while True:
        block, stop = block + (LINE if usual else network.stride), stop - LANES
        _add_demands(
            network, usual, profile, activity, block, 0, stop if usual else min(stop, LANES)
        )
        if usual or stop <= LANES:
            return


@inline
def add(network: Network, usual: bool, profile: Ints, activity: int, ready: int) -> int:
    """Books the activity as early as it fits, and returns its finish."""
    start = earliest(network, usual, profile, activity, ready)
    book(network, usual, profile, activity, start)
    return start + network.durations[activity]


@inline
def mark_used(network: Network, profile: Ints, finish: int) -> None:
    profile[0] = max(profile[0], _block(network, False, finish + LANES))

"""Resource use as a number for each resource and period, searched 64 periods at a time.

After a header of `LINE` words, the periods are stored in groups of 16. A group has one *block* for
every four resources. Loads and stores cover whole aligned blocks, so the CPU can forward a store
straight to the next load.

The argument `usual` is `Network.is_usual` as a compile-time constant. If it is true, each group has
a single block of bytes, and no duration is above 16.
"""

from solver.kernels.decoding.network import Network
from solver.kernels.language.intrinsics import LINE, leading_zeros, shift_right, trailing_zeros
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.lanes import (
    LANES,
    add_to_bytes,
    add_to_shorts,
    bytes_above,
    shorts_above,
)
from solver.kernels.language.spans import Ints

# An activity of at most this duration fits in a 64-period window if it starts in periods 0 to 15.
_SHORT = 48


@inline
def _block(network: Network, usual: bool, time: int) -> int:
    """The offset of the first block that covers `time`."""
    return LINE + (time >> 4) * (LINE if usual else network.stride)


@inline
def _blocked_periods(network: Network, usual: bool, profile: Ints, activity: int, time: int) -> int:
    """A bit for each of 64 periods, set where the activity has no room.

    The periods begin at the start of the block that covers `time`.
    """
    block = _block(network, usual, time)
    if usual or network.stride == LINE:
        return bytes_above(profile, block, LINE, network.room_cells[activity])
    blocked, quads = 0, network.width >> 2
    for quad in range(quads):
        room = network.room_cells[activity * quads + quad]
        if network.has_shorts:
            blocked |= shorts_above(profile, block + 2 * quad * LINE, network.stride, room)
        else:
            blocked |= bytes_above(profile, block + quad * LINE, network.stride, room)
    return blocked


@inline
def _blocked_starts(usual: bool, blocked: int, shifts: int) -> int:
    """Turns a bit mask of blocked periods into a mask of blocked start times.

    A start time is blocked if the activity would overlap a blocked period. Each shift roughly
    doubles the number of start times that one blocked period rules out.
    """
    for _ in range(4 if usual else 6):
        blocked |= shift_right(blocked, shifts & 63)
        shifts >>= 8
    return blocked


@kernel
def _earliest_for_long(network: Network, profile: Ints, activity: int, time: int) -> int:
    """`earliest` for an activity that is too long for one window of 64 periods.

    It checks the activity's span window by window. Whenever a window has a blocked period, the
    start moves to just after the last such period.
    """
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
    """The first start time, from `time` on, that gives the activity room for its whole duration."""
    duration = network.durations[activity]
    if not usual and duration > _SHORT:
        return _earliest_for_long(network, profile, activity, time)
    window, allowed = time & -LANES, -1 << (time & LANES - 1)
    while True:
        blocked = _blocked_periods(network, usual, profile, activity, window)
        first = trailing_zeros(~_blocked_starts(usual, blocked, network.shifts[activity]) & allowed)
        if first + duration <= 64:
            return window + first
        # The next window's position does not depend on `blocked`, so the CPU can read ahead.
        window, allowed = window + (_SHORT if usual else 65 - duration & -LANES), -1


@inline
def _add_demands(
    network: Network, usual: bool, profile: Ints, activity: int, block: int, periods: int
) -> None:
    """Adds the activity's demands to each of a block's 16 periods whose bit is set in `periods`."""
    if usual or network.stride == LINE:
        add_to_bytes(profile, block, network.demand_cells[activity], periods)
        return
    quads = network.width >> 2
    for quad in range(quads):
        demand = network.demand_cells[activity * quads + quad]
        if network.has_shorts:
            add_to_shorts(profile, block + 2 * quad * LINE, demand, periods)
        else:
            add_to_bytes(profile, block + quad * LINE, demand, periods)


@inline
def book(network: Network, usual: bool, profile: Ints, activity: int, start: int) -> None:
    """Adds the activity's demands to the periods that it covers.

    Two blocks are always written, even if one would be enough. Testing for that case would add a
    branch that the CPU cannot predict.
    """
    block, stride = _block(network, usual, start), LINE if usual else network.stride
    first, left = start & LANES - 1, network.durations[activity]
    while True:
        periods = (1 << (left if usual else min(left, 2 * LANES))) - 1 << first
        _add_demands(network, usual, profile, activity, block, periods)
        _add_demands(network, usual, profile, activity, block + stride, periods >> LANES)
        block, first, left = block + 2 * stride, 0, left + first - 2 * LANES
        if usual or left <= 0:
            return


@inline
def add(network: Network, usual: bool, profile: Ints, activity: int, ready: int) -> int:
    """Books the activity as early as it fits, and returns its finish time."""
    start = earliest(network, usual, profile, activity, ready)
    book(network, usual, profile, activity, start)
    return start + network.durations[activity]


@inline
def mark_used(network: Network, profile: Ints, finish: int) -> None:
    """Notes in the header that the profile is in use up to `finish`.

    Clearing or copying a profile touches only the part that is in use.
    """
    profile[0] = max(profile[0], _block(network, False, finish + LANES))

"""Resource use as a step function, for any durations and capacities.

After a header line come rows in time order: a time, then each resource's use from that time until
the next row's. The last row's time is `NEVER`. There are at most two rows for each activity.
"""

from solver.kernels.decoding.network import Network
from solver.kernels.language.intrinsics import (
    LINE,
    QUAD,
    add_to_words,
    choose,
    move_words,
    words_above,
)
from solver.kernels.language.jit import inline
from solver.kernels.language.spans import Ints

NEVER = 2**62
_LEAP = 8  # rows; halved down to 1 to find where an activity ends
_MANY_ROWS = 600  # below this, a plain scan without branches is as fast
_ROWS = 1  # the header word that counts the rows


@inline
def start_empty(network: Network, profile: Ints) -> None:
    profile[LINE + network.width + 1] = NEVER
    profile[_ROWS] = 2
    profile[0] = LINE + 2 * (network.width + 1)


@inline
def row_at(width: int, profile: Ints, time: int) -> int:
    """The offset of the last row that begins at or before `time`."""
    row, count = LINE, profile[_ROWS]
    while count > 1:
        middle = row + (count >> 1) * (width + 1)
        row = choose(profile[middle] <= time, middle, row)
        count -= count >> 1
    return row


@inline
def _split(width: int, profile: Ints, row: int, time: int) -> None:
    """Makes the row after `row` a copy of it that begins at `time`."""
    used = LINE + profile[_ROWS] * (width + 1)
    move_words(profile, row + width + 1, profile, row, used - row)
    profile[row + width + 1] = time
    profile[_ROWS] += 1
    profile[0] = max(profile[0], used + width + 1)


@inline
def _blocked(network: Network, width: int, profile: Ints, activity: int, row: int) -> bool:
    blocked = False
    for resource in range(0, width, QUAD):
        rooms = activity * width + resource
        blocked |= words_above(profile, row + 1 + resource, network.rooms, rooms)
    return blocked


@inline
def _earliest_by_leaps(
    network: Network, width: int, profile: Ints, activity: int, time: int, first: int
) -> tuple[int, int]:
    """Looks for a blocked row from the activity's far end back, and leaps past the one it finds."""
    duration, step = network.durations[activity], width + 1
    end = LINE + (profile[_ROWS] - 1) * step
    checked = last = first
    while True:
        while last + _LEAP * step < end and profile[last + _LEAP * step] < time + duration:
            last += _LEAP * step
        for stride in (4, 2, 1):
            ahead = min(last + stride * step, end)
            last = choose(profile[ahead] < time + duration, ahead, last)
        row = last
        while row >= checked and not _blocked(network, width, profile, activity, row):
            row -= step
        if row < checked:
            return time, first
        first, checked = row + step, last + step
        time = profile[first]


@inline
def earliest(
    network: Network, width: int, profile: Ints, activity: int, time: int
) -> tuple[int, int]:
    """The start, and the row that it falls in."""
    duration = network.durations[activity]
    first = row = row_at(width, profile, time)
    if profile[_ROWS] > _MANY_ROWS:
        return _earliest_by_leaps(network, width, profile, activity, time, first)
    while True:
        blocked = _blocked(network, width, profile, activity, row)
        row += width + 1
        time = choose(blocked, profile[row], time)
        first = choose(blocked, row, first)
        if profile[row] >= time + duration:
            return time, first


@inline
def book(network: Network, width: int, profile: Ints, activity: int, start: int, row: int) -> None:
    finish = start + network.durations[activity]
    if finish == start:
        return
    if profile[row] < start:
        _split(width, profile, row, start)
        row += width + 1
    while True:
        following = profile[row + width + 1]
        if following > finish:
            _split(width, profile, row, finish)
        for resource in range(0, width, QUAD):
            add_to_words(
                profile, row + 1 + resource, network.demands, activity * width + resource, 1
            )
        if following >= finish:
            return
        row += width + 1

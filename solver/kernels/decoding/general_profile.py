"""Resource use as a step function, for any durations and capacities.

A profile is a table with a row for each time at which the use changes, so there are at most two
rows for each activity. The table is stored column by column, after a header of `LINE` words. The
first column has the times, and ends with `NEVER`. The other columns have the resource use from one
row's time until the next row's.

A *pack* is a 64-bit word that holds the use of several resources, each with a spare *guard* bit
above it. An activity's *bias* is a number to add to a pack. The addition sets a resource's guard
bit if too little of that resource is left for the activity. So one addition tests all the resources
in the pack.
"""

from solver.kernels.decoding.network import Network
from solver.kernels.language.intrinsics import (
    LINE,
    add_to_stretch,
    choose,
    guarded,
    leading_zeros,
    move_words,
)
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints

NEVER = 2**62
_ROWS = 1  # The header's word at this offset holds the number of rows.
# `earliest` first samples about this many of the rows that an activity would cover.
_PROBES = 4


@inline
def start_empty(network: Network, profile: Ints) -> None:
    """Resets a profile to one row, in which nothing is used."""
    profile[LINE], profile[LINE + 1], profile[_ROWS] = 0, NEVER, 2
    for pack in range(1, network.packs + 1):
        profile[LINE + pack * network.column] = 0
    profile[0] = LINE + network.packs * network.column + 2


@inline
def _row_at(profile: Ints, row: int, count: int, time: int) -> int:
    """Finds the last of `count` rows, from `row` on, that begins at or before `time`.

    Rows are identified by the offset at which their time is stored in the profile.
    """
    while count > 1:
        row = choose(profile[row + (count >> 1)] <= time, row + (count >> 1), row)
        count -= count >> 1
    return row


@inline
def _is_blocked(network: Network, packs: int, profile: Ints, activity: int, row: int) -> bool:
    """Whether this row has too little of some resource left for the activity."""
    sums = 0
    for pack in range(packs):
        sums |= profile[row + (pack + 1) * network.column] + network.biases[activity * packs + pack]
    return sums & network.guards != 0


@inline
def _last_blocked(
    network: Network, packs: int, profile: Ints, activity: int, first: int, stop: int
) -> int:
    """Finds the last of the rows `first:stop` in which the activity would not fit.

    It tests `LINE` rows at a time, from the end. If the activity fits in every row, the result is
    less than `first`.
    """
    while stop > first:
        stop -= LINE
        bits = 0
        for pack in range(packs):
            bias = network.biases[activity * packs + pack]
            bits |= guarded(profile, stop + (pack + 1) * network.column, bias, network.guards)
        if bits:
            return stop + 63 - leading_zeros(bits)
    return -1


@inline
def earliest(
    network: Network, packs: int, profile: Ints, activity: int, time: int
) -> tuple[int, int, int]:
    """Returns the earliest start from `time` on, and the rows `first:stop` the activity covers.

    One row without room is enough to rule a start out, so sampling a few rows gets quickly past a
    busy stretch. The rows between the samples are read only once all samples have room.
    """
    duration, rows = network.durations[activity], profile[_ROWS]
    end = LINE + rows - 1
    stride = 1 + int(min(duration / (profile[end - 1] + 1), 1.0) * rows / _PROBES)
    first = checked = row = _row_at(profile, LINE, rows, time)
    while True:
        while profile[row] < time + duration:
            blocked = _is_blocked(network, packs, profile, activity, row)
            time, first = choose(blocked, profile[row + 1], time), choose(blocked, row + 1, first)
            row = min(row + stride, end)
        low = max(first, row - stride)
        row = _row_at(profile, low, row - low, time + duration - 1) + 1
        last = _last_blocked(network, packs, profile, activity, max(first, checked), row)
        if last < max(first, checked):
            return time, first, row
        first, checked = last + 1, row
        time = profile[first]


@inline
def book(
    network: Network, packs: int, profile: Ints, activity: int, start: int, first: int, stop: int
) -> None:
    """Adds the activity's demands to the rows `first:stop`, which `earliest` gave.

    If the activity covers only a part of the first or the last row, that row is split in two.
    """
    finish = start + network.durations[activity]
    if finish == start:
        return
    before, after = int(profile[first] < start), int(profile[stop] > finish)
    end = LINE + profile[_ROWS]
    for column in range(0, (packs + 1) * network.column, network.column):
        move_words(
            profile, column + stop - 1 + before + after, profile, column + stop - 1, end - stop + 1
        )
        if before:  # This is rare, because most activities start when another one finishes.
            move_words(profile, column + first + 1, profile, column + first, stop - first)
    profile[first + before], profile[stop + before] = start, finish
    for pack in range(packs):
        at = (pack + 1) * network.column + first + before
        add_to_stretch(profile, at, stop - first, network.packed_demands[activity * packs + pack])
    profile[_ROWS] += before + after
    profile[0] += before + after


@kernel
def book_at(network: Network, profile: Ints, activity: int, start: int) -> None:
    """Books an activity whose start is already known."""
    first = _row_at(profile, LINE, profile[_ROWS], start)
    finish, later = start + network.durations[activity], LINE + profile[_ROWS] - first
    book(
        network,
        network.packs,
        profile,
        activity,
        start,
        first,
        _row_at(profile, first, later, finish - 1) + 1,
    )

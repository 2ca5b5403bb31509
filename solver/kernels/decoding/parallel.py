"""The parallel scheme: at each finish time, all ready activities that fit start in list order.

The ready activities are kept as bits, numbered by list position. The decoder repeatedly starts the
first ready activity that fits. The result equals that of one pass down the list, because an
activity that did not fit cannot fit after more have started. The list need not respect precedence.

Where all durations are short, coming events are kept in a *ring* with a slot for each of the next
64 periods. Otherwise the running activities are kept sorted by their finish.
"""

from functools import cache

from solver.kernels.decoding.network import FAR, NEAR, Network, largest_among, neighbour, unpacked
from solver.kernels.language.intrinsics import (
    LINE,
    QUAD,
    add_to_words,
    choose,
    clear_words,
    move_words,
    shift_right,
    trailing_zeros,
    words_above,
)
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.lanes import count_down
from solver.kernels.language.spans import Ints, aligned_zeros, zeros
from solver.kernels.language.structs import Struct

_RING = 64  # The ring has a slot for each of this many coming periods.
# Scanning up to this many words of `Timeline.ready` costs less than one mispredicted branch.
_FEW_WORDS = 8
# The most rows that `Timeline.fitting` may have. A larger table costs more time than it saves.
_MOST_LEVELS = 1100


class Timeline(Struct):
    """The working arrays of the parallel scheme."""

    position: Ints
    # For each activity, how many predecessors it still waits for. If `uses_ring` is set, a
    # predecessor is counted off when it starts, and otherwise when it finishes.
    waiting: Ints
    counts: Ints  # A dense network uses these one-byte counters instead of `waiting`.
    ready_at: Ints
    free: Ints
    ready: Ints  # For each time in the ring, a bit for each list position whose activity is ready.
    running: Ints
    uses_ring: bool
    freed: Ints  # For each time in the ring, the resources that are given back then.
    # A table with a row for each resource and amount. The row has a bit for each list position,
    # which is set if the activity there needs at most that amount of the resource.
    fitting: Ints


@cache
def no_timeline() -> Timeline:
    """An empty placeholder for searches under the serial scheme, which need no timeline."""
    arrays = dict.fromkeys(Timeline.__annotations__.keys() - {"uses_ring"}, zeros(0))
    return Timeline(uses_ring=False, **arrays)


def timeline_for(network: Network, lists_what_fits: bool = False) -> Timeline:
    """Allocates a timeline. `lists_what_fits` asks for a `fitting` table even without the ring."""
    words, levels = max(2, network.size // 64 + 1), network.width * (network.largest_demand + 1)
    uses_ring = network.vectorised and network.longest < _RING and levels <= _MOST_LEVELS
    has_table = uses_ring or (lists_what_fits and levels <= _MOST_LEVELS)
    return Timeline(
        position=zeros(network.size + 1),
        waiting=zeros(network.size + 1),
        counts=aligned_zeros(len(network.predecessors.count_bytes)),
        ready_at=zeros(network.size + 1),
        free=aligned_zeros(network.width),
        ready=zeros(_RING * words),
        running=zeros(network.size),
        uses_ring=uses_ring,
        freed=aligned_zeros(_RING * network.width),
        fitting=zeros(levels * words if has_table else 0),
    )


@inline
def begin_timeline(network: Network, line: Timeline, order: Ints) -> None:
    """Sets the timeline to time 0: all resources are free, and `network.sources` are ready."""
    for position in range(network.size):
        line.position[order[position]] = position
    move_words(line.waiting, 0, network.predecessors.counts, 0, network.size)
    line.waiting[network.size] = 0  # The sentinel's count goes negative, so it never becomes ready.
    move_words(line.free, 0, network.capacities, 0, network.width)
    for index in range(len(network.sources)):
        position = line.position[network.sources[index]]
        line.ready[position >> 6] |= 1 << (position & 63)


@inline
def list_what_fits(network: Network, width: int, words: int, line: Timeline, order: Ints) -> None:
    """Fills `line.fitting` for this list."""
    levels = network.largest_demand + 1
    clear_words(line.fitting, width * levels * words)
    for position in range(network.size):
        demands = order[position] * width
        for resource in range(width):
            level = resource * levels + network.demands[demands + resource]
            line.fitting[level * words + (position >> 6)] |= 1 << (position & 63)
    for resource in range(width):
        for at in range((resource * levels + 1) * words, (resource + 1) * levels * words):
            line.fitting[at] |= line.fitting[at - words]


@inline
def _fitting_in(
    network: Network, width: int, words: int, line: Timeline, slot: int, word: int
) -> int:
    """A bit for each of 64 list positions: whether its activity is ready and fits now."""
    bits, most = line.ready[slot * words + word], network.largest_demand
    for resource in range(width):
        level = resource * (most + 1) + min(line.free[resource], most)
        bits &= line.fitting[level * words + word]
    return bits


@inline
def first_that_fits(network: Network, width: int, words: int, line: Timeline, slot: int) -> int:
    """The first list position whose activity is ready and fits now, or -1."""
    first = -1
    for word in range(words - 1, -1, -1):
        bits = _fitting_in(network, width, words, line, slot, word)
        first = choose(bits != 0, word * 64 + trailing_zeros(bits), first)
    return first


@inline
def _next_that_fits(
    network: Network, width: int, words: int, line: Timeline, slot: int, passed: int
) -> int:
    """Like `first_that_fits`, but assumes that no activity before the position `passed` fits.

    A long list is searched only from `passed` on. Searching from its beginning each time would make
    the work grow with the square of the list's length.
    """
    if words <= _FEW_WORDS:
        return first_that_fits(network, width, words, line, slot)
    for word in range(passed >> 6, words):
        if line.ready[slot * words + word]:
            bits = _fitting_in(network, width, words, line, slot, word)
            if bits:
                return word * 64 + trailing_zeros(bits)
    return -1


@inline
def _expect(line: Timeline, words: int, activity: int, time: int, is_ready: bool) -> None:
    """Marks the activity as ready at `time` if `is_ready` is true, without using a branch."""
    position = line.position[activity]
    line.ready[(time & _RING - 1) * words + (position >> 6)] |= int(is_ready) << (position & 63)


@inline
def _announce(line: Timeline, words: int, successor: int, finish: int) -> None:
    """Notes that one of the successor's predecessors has started, and will end at `finish`.

    Once all its predecessors have started, the successor becomes ready when the last one ends.
    """
    line.ready_at[successor] = time = max(line.ready_at[successor], finish)
    line.waiting[successor] = waiting = line.waiting[successor] - 1
    _expect(line, words, successor, time, waiting == 0)


@inline
def _announce_all(
    network: Network, words: int, line: Timeline, activity: int, finish: Ints
) -> None:
    """Calls `_announce`, or its equivalent for dense networks, for each of the successors."""
    arcs, end = network.successors, finish[activity]
    if not arcs.words:
        for index in range(NEAR):
            _announce(line, words, arcs.near[activity * NEAR + index], end)
        for index in range(arcs.far_start[activity], arcs.far_start[activity + 1]):
            for lane in range(FAR):
                _announce(line, words, unpacked(arcs.far[index], lane), end)
    for word in range(arcs.words):
        freed = count_down(line.counts, word * LINE, arcs.bits[activity * arcs.words + word])
        while freed:
            successor, freed = 64 * word + trailing_zeros(freed), freed & freed - 1
            time = largest_among(network.predecessors, successor, finish)
            _expect(line, words, successor, time, True)


@inline
def _advance(line: Timeline, width: int, words: int, slot: int, following: int) -> None:
    """Moves on to the ring's slot `following`. Ready activities stay ready until they start."""
    for word in range(words):
        line.ready[following * words + word] |= line.ready[slot * words + word]
        line.ready[slot * words + word] = 0
    for resource in range(width):
        line.free[resource] += line.freed[following * width + resource]
        line.freed[following * width + resource] = 0


@inline
def _decode_on_ring(
    network: Network, width: int, words: int, line: Timeline, order: Ints, finish: Ints
) -> None:
    list_what_fits(network, width, words, line, order)
    move_words(line.counts, 0, network.predecessors.count_bytes, 0, len(line.counts))
    clear_words(line.ready_at, network.size + 1)
    clear_words(line.freed, _RING * width)
    time = passed = finishes = 0  # Bit i of `finishes` is set if an activity finishes at time + i.
    for _ in range(network.size):
        position = _next_that_fits(network, width, words, line, time & _RING - 1, passed)
        while position < 0:
            wait = trailing_zeros(finishes & -2)
            finishes = shift_right(finishes, wait)
            _advance(line, width, words, time & _RING - 1, time + wait & _RING - 1)
            time += wait
            position = _next_that_fits(network, width, words, line, time & _RING - 1, 0)
        activity = order[position]
        duration = network.durations[activity]
        finish[activity] = end = time + duration
        finishes |= 1 << duration
        # An activity of zero duration can make successors ready at once. They might be earlier in
        # the list, so the next search begins at position 0.
        passed = position if duration else 0
        line.ready[(time & _RING - 1) * words + (position >> 6)] ^= 1 << (position & 63)
        for resource in range(width):
            demand = network.demands[activity * width + resource]
            line.free[resource] -= demand
            line.freed[(end & _RING - 1) * width + resource] += demand
        _announce_all(network, words, line, activity, finish)


@inline
def change_free(network: Network, line: Timeline, activity: int, sign: int) -> None:
    """Gives the activity's resources back if `sign` is 1, or takes them if it is -1."""
    for resource in range(0, network.width, QUAD):
        demands = activity * network.width + resource
        add_to_words(line.free, resource, network.demands, demands, sign)


@inline
def complete(network: Network, line: Timeline, activity: int) -> int:
    """Finishes an activity. Returns the earliest list position among its successors."""
    change_free(network, line, activity, 1)
    first = network.size
    for index in range(network.successors.counts[activity]):
        successor = neighbour(network.successors, activity, index)
        line.waiting[successor] -= 1
        position = line.position[successor]
        line.ready[position >> 6] |= int(line.waiting[successor] == 0) << (position & 63)
        first = min(first, position)
    return first


@inline
def _next_ready(line: Timeline, size: int, position: int) -> int:
    """The first position from `position` on with a ready activity, or a position past the end."""
    word = position >> 6
    bits = line.ready[word] & -1 << (position & 63)
    while not bits and word < size >> 6:
        word += 1
        bits = line.ready[word]
    return word * 64 + trailing_zeros(bits)


@inline
def add_running(line: Timeline, slot: int, activity: int, finish: Ints) -> None:
    """Inserts an activity into `line.running`, which is sorted with the latest finish first.

    `slot` is the number of activities that are running before the call.
    """
    while slot and finish[line.running[slot - 1]] < finish[activity]:
        line.running[slot] = line.running[slot - 1]
        slot -= 1
    line.running[slot] = activity


@inline
def fits(network: Network, line: Timeline, activity: int) -> bool:
    """Whether the resources that are free now cover the activity's demands."""
    short = False
    for resource in range(0, network.width, QUAD):
        demands = activity * network.width + resource
        short |= words_above(network.demands, demands, line.free, resource)
    return not short


@kernel
def _decode_on_general(network: Network, line: Timeline, order: Ints, finish: Ints) -> None:
    time = running = 0  # `line.running` is sorted with the latest finish first.
    while True:
        position = _next_ready(line, network.size, 0)
        while position < network.size:
            activity, following = order[position], position + 1
            if fits(network, line, activity):
                line.ready[position >> 6] ^= 1 << (position & 63)
                finish[activity] = time + network.durations[activity]
                if finish[activity] == time:
                    following = min(following, complete(network, line, activity))
                else:
                    change_free(network, line, activity, -1)
                    add_running(line, running, activity, finish)
                    running += 1
            position = _next_ready(line, network.size, following)
        if not running:
            return
        time = finish[line.running[running - 1]]
        while running and finish[line.running[running - 1]] == time:
            running -= 1
            complete(network, line, line.running[running])


@kernel
def decode_parallel(network: Network, line: Timeline, order: Ints, finish: Ints) -> None:
    """Writes the list's finish times. `line.ready` is all zero before and after the call."""
    begin_timeline(network, line, order)
    words = network.size // 64 + 1
    if not line.uses_ring:
        _decode_on_general(network, line, order, finish)
    elif network.width == QUAD and words <= 2:
        _decode_on_ring(network, QUAD, 2, line, order, finish)
    elif network.width == QUAD:
        _decode_on_ring(network, QUAD, words, line, order, finish)
    else:
        _decode_on_ring(network, network.width, words, line, order, finish)

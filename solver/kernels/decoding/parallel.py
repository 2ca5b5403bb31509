"""The parallel scheme: at each finish time, start in list order whatever is ready and fits.

Ready activities are bits, numbered by list position. Starting the lowest one that fits, again and
again, equals one pass down the list: what did not fit earlier at this time cannot fit now.
The list may be one of priorities, in which an activity comes before its predecessors.
"""

from functools import cache

from solver.kernels.decoding.network import NEAR, Network, neighbour
from solver.kernels.language.intrinsics import (
    CELLS,
    LINE,
    QUAD,
    add_to_words,
    cells_above,
    choose,
    clear_words,
    move_words,
    set_cell,
    trailing_zeros,
    words_above,
)
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints, aligned_zeros, zeros
from solver.kernels.language.structs import Struct

_RING = 64  # more times than the vector path ever has pending


class Timeline(Struct):
    position: Ints
    waiting: Ints  # predecessors not yet started (vector path) or not yet finished (general path)
    ready_at: Ints
    free: Ints
    demand_lines: Ints  # a cell for each list position, laid out like a vector profile
    ready: Ints  # for each time in the ring, a bit for each list position
    freed: Ints  # for each time in the ring, the resources that come back
    running: Ints


@cache
def no_timeline() -> Timeline:
    """For the serial scheme: a short run should not pay for building one."""
    return Timeline(**dict.fromkeys(Timeline.__annotations__, zeros(0)))


def timeline_for(network: Network) -> Timeline:
    words = network.size // 64 + 1
    return Timeline(
        position=zeros(network.size + 1),
        waiting=zeros(network.size + 1),
        ready_at=zeros(network.size + 1),
        free=aligned_zeros(network.width),
        demand_lines=aligned_zeros(4 * words * network.width * LINE),
        ready=zeros(_RING * words),
        freed=aligned_zeros(_RING * network.width),
        running=zeros(network.size),
    )


@inline
def _begin(network: Network, line: Timeline, order: Ints) -> None:
    for position in range(network.size):
        line.position[order[position]] = position
    move_words(line.waiting, 0, network.predecessors.counts, 0, network.size)
    line.waiting[network.size] = 0  # the sentinel counts down from here and never reaches 0
    move_words(line.free, 0, network.capacities, 0, network.width)
    for index in range(len(network.sources)):
        position = line.position[network.sources[index]]
        line.ready[position >> 6] |= 1 << (position & 63)


@inline
def _first_that_fits(line: Timeline, width: int, words: int, slot: int) -> int:
    """A list position, or -1."""
    first = -1
    for word in range(words - 1, -1, -1):
        fitting = line.ready[slot * words + word]
        for quad in range(width):
            lines = (4 * word * width + quad) * LINE
            fitting &= ~cells_above(line.demand_lines, lines, width * LINE, line.free[quad])
        first = choose(fitting != 0, word * 64 + trailing_zeros(fitting), first)
    return first


@inline
def _announce(line: Timeline, words: int, successor: int, finish: int) -> None:
    """A predecessor has started. After the last, the successor is ready at a known time."""
    line.ready_at[successor] = time = max(line.ready_at[successor], finish)
    line.waiting[successor] -= 1
    position = line.position[successor]
    bit = int(line.waiting[successor] == 0) << (position & 63)
    line.ready[(time & _RING - 1) * words + (position >> 6)] |= bit


@inline
def _advance(line: Timeline, width: int, words: int, slot: int, following: int) -> None:
    for word in range(words):
        line.ready[following * words + word] |= line.ready[slot * words + word]
        line.ready[slot * words + word] = 0
    for quad in range(width):
        line.free[quad] += line.freed[following * width + quad]
        line.freed[following * width + quad] = 0


@inline
def _decode_on_vector(
    network: Network, width: int, words: int, line: Timeline, order: Ints, finish: Ints
) -> None:
    for position in range(network.size):
        for quad in range(width):
            demand = network.demands[order[position] * width + quad]
            lines = ((position >> 4) * width + quad) * LINE
            set_cell(line.demand_lines, lines, position & CELLS - 1, demand)
    clear_words(line.ready_at, network.size + 1)
    clear_words(line.freed, _RING * width)
    time = finishes = 0  # bit i of `finishes`: something finishes at time + i
    arcs = network.successors
    for _ in range(network.size):
        position = _first_that_fits(line, width, words, time & _RING - 1)
        while position < 0:
            wait = trailing_zeros(finishes & -2)
            finishes >>= wait
            _advance(line, width, words, time & _RING - 1, time + wait & _RING - 1)
            time += wait
            position = _first_that_fits(line, width, words, time & _RING - 1)
        activity = order[position]
        duration = network.durations[activity]
        finish[activity] = end = time + duration
        finishes |= 1 << duration
        line.ready[(time & _RING - 1) * words + (position >> 6)] ^= 1 << (position & 63)
        for quad in range(width):
            line.free[quad] -= network.demands[activity * width + quad]
            line.freed[(end & _RING - 1) * width + quad] += network.demands[activity * width + quad]
        for index in range(NEAR):
            _announce(line, words, arcs.near[activity * NEAR + index], end)
        for index in range(arcs.far_start[activity], arcs.far_start[activity + 1]):
            _announce(line, words, arcs.far[index], end)


@inline
def change_free(network: Network, line: Timeline, activity: int, sign: int) -> None:
    for resource in range(0, network.width, QUAD):
        demands = activity * network.width + resource
        add_to_words(line.free, resource, network.demands, demands, sign)


@inline
def _complete(network: Network, line: Timeline, activity: int) -> int:
    """Returns the first position of a successor."""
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
    """The first ready position from this one on, or one past the list's end."""
    word = position >> 6
    bits = line.ready[word] & -1 << (position & 63)
    while not bits and word < size >> 6:
        word += 1
        bits = line.ready[word]
    return word * 64 + trailing_zeros(bits)


@inline
def add_running(line: Timeline, slot: int, activity: int, finish: Ints) -> None:
    while slot and finish[line.running[slot - 1]] < finish[activity]:
        line.running[slot] = line.running[slot - 1]
        slot -= 1
    line.running[slot] = activity


@inline
def fits(network: Network, line: Timeline, activity: int) -> bool:
    short = False
    for resource in range(0, network.width, QUAD):
        demands = activity * network.width + resource
        short |= words_above(network.demands, demands, line.free, resource)
    return not short


@kernel
def _decode_on_general(network: Network, line: Timeline, order: Ints, finish: Ints) -> None:
    time = running = 0  # `line.running` is sorted by falling finish
    while True:
        position = _next_ready(line, network.size, 0)
        while position < network.size:
            activity, following = order[position], position + 1
            if fits(network, line, activity):
                line.ready[position >> 6] ^= 1 << (position & 63)
                finish[activity] = time + network.durations[activity]
                if finish[activity] == time:
                    following = min(following, _complete(network, line, activity))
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
            _complete(network, line, line.running[running])


@kernel
def decode_parallel(network: Network, line: Timeline, order: Ints, finish: Ints) -> None:
    """Leaves `line.ready` all zero, as it found it."""
    _begin(network, line, order)
    words = network.size // 64 + 1
    if not network.vectorised:
        _decode_on_general(network, line, order, finish)
    elif network.width == 1 and words == 2:
        _decode_on_vector(network, 1, 2, line, order, finish)
    elif network.width == 1 and words == 1:
        _decode_on_vector(network, 1, 1, line, order, finish)
    else:
        _decode_on_vector(network, network.width, words, line, order, finish)

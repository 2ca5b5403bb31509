"""The policies that turn a list into finish times, in a block of scenarios at once."""

from solver.kernels.decoding.network import NEAR, Network, neighbour
from solver.kernels.decoding.parallel import (
    Timeline,
    add_running,
    begin_timeline,
    change_free,
    complete,
    decode_parallel,
    first_that_fits,
    list_what_fits,
)
from solver.kernels.language.intrinsics import QUAD
from solver.kernels.language.jit import inline, kernel
from solver.kernels.language.spans import Ints
from solver.kernels.language.structs import Struct
from solver.kernels.language.vectors import (
    WIDTH,
    Vector,
    above,
    filled,
    in_any_lane,
    larger,
    masked_bits,
    plus,
    row,
    set_row,
    smaller,
    where,
)
from solver.kernels.scoring.objective import Goal

_NEVER = 2**63 - 1


class Simulation(Struct):
    """A project, a policy, and the working arrays for simulating a list. Times are in ticks."""

    # Under `greedy` this is a copy of the project's network, because each scenario overwrites the
    # durations.
    network: Network
    goal: Goal
    is_greedy: bool
    ticks: int  # The number of ticks in a period.
    # Each activity's earliest allowed start: its planned start under `railway`, and otherwise 0.
    releases: Ints
    timeline: Timeline
    one_finish: Ints  # The finish times in a single scenario.
    finish: Ints  # The finish times, with a row for each activity and one for the sentinel.
    completions: Ints  # The completion times, with a row for each milestone.


@inline
def _ready(simulation: Simulation, activity: int, time: Vector) -> Vector:
    """The later of `time` and the finish times of the activity's predecessors."""
    arcs, finish = simulation.network.predecessors, simulation.finish
    for index in range(NEAR):  # Unused slots hold the sentinel, which finishes at 0.
        time = larger(time, row(finish, neighbour(arcs, activity, index)))
    for index in range(NEAR, arcs.counts[activity]):
        time = larger(time, row(finish, neighbour(arcs, activity, index)))
    return time


@inline
def _without_finished(simulation: Simulation, count: int, time: Vector) -> int:
    """Drops the running activities that have finished in every lane. Returns how many remain."""
    running, kept = simulation.timeline.running, 0
    for slot in range(count):
        running[kept] = other = running[slot]
        kept += in_any_lane(above(row(simulation.finish, other), time))
    return kept


@inline
def _when_it_fits(
    simulation: Simulation, packs: int, activity: int, count: int, time: Vector
) -> Vector:
    """In each lane, the first time from `time` on at which the activity's resources are free.

    Activities start in the list's order, so no other activity takes resources after `time`. Once
    enough of a resource is free, it therefore stays free. So the function can wait for each pack of
    resources in turn.
    """
    network, running = simulation.network, simulation.timeline.running
    for pack in range(packs):
        while True:
            # Adding the resource use to the activity's bias sets a guard bit where the activity
            # does not fit. `general_profile` explains biases and guard bits.
            use, next_finish = filled(network.biases[activity * packs + pack]), filled(_NEVER)
            for slot in range(count):
                finish = row(simulation.finish, running[slot])
                runs = above(finish, time)
                demand = filled(network.packed_demands[running[slot] * packs + pack])
                use = where(runs, plus(use, demand), use)
                next_finish = where(runs, smaller(next_finish, finish), next_finish)
            waits = above(masked_bits(use, network.guards), filled(0))
            if not in_any_lane(waits):
                break
            time = where(waits, next_finish, time)
    return time


@inline
def _follow_the_list(simulation: Simulation, packs: int, order: Ints, block: Ints) -> None:
    """Simulates the policies `in-order` and `railway`, in all of a block's scenarios at once."""
    time, count = filled(0), 0
    for position in range(len(order)):
        activity = order[position]
        time = _ready(simulation, activity, larger(time, filled(simulation.releases[activity])))
        count = _without_finished(simulation, count, time)
        time = _when_it_fits(simulation, packs, activity, count, time)
        set_row(simulation.finish, activity, plus(time, row(block, activity)))
        simulation.timeline.running[count] = activity
        count += 1


@inline
def _start_what_fits(simulation: Simulation, width: int, words: int, order: Ints) -> None:
    """Runs the parallel scheme in one scenario, using the `fitting` table made by `take_up`."""
    network, line, finish = simulation.network, simulation.timeline, simulation.one_finish
    begin_timeline(network, line, order)
    time = count = 0
    for _ in range(network.size):
        position = first_that_fits(network, width, words, line, 0)
        while position < 0:
            time = finish[line.running[count - 1]]
            while count and finish[line.running[count - 1]] == time:
                count -= 1
                complete(network, line, line.running[count])
            position = first_that_fits(network, width, words, line, 0)
        activity = order[position]
        line.ready[position >> 6] ^= 1 << (position & 63)
        finish[activity] = time + network.durations[activity]
        if finish[activity] == time:
            complete(network, line, activity)
        else:
            change_free(network, line, activity, -1)
            add_running(line, count, activity, finish)
            count += 1


@inline
def _words(network: Network) -> int:
    """How many words are needed to hold a bit for each position of a list. The minimum is 2."""
    return max(2, network.size // 64 + 1)


@kernel
def _greedily(simulation: Simulation, order: Ints, block: Ints, lane: int) -> None:
    """Simulates the policy `greedy` in one scenario.

    Each scenario can start the activities in a different order, so scenarios cannot be simulated
    together.
    """
    network, words = simulation.network, _words(simulation.network)
    for activity in range(network.size):
        network.durations[activity] = block[activity * WIDTH + lane]
    if not len(simulation.timeline.fitting):
        decode_parallel(network, simulation.timeline, order, simulation.one_finish)
    elif network.width == QUAD and words == 2:
        _start_what_fits(simulation, QUAD, 2, order)
    else:
        _start_what_fits(simulation, network.width, words, order)
    for activity in range(network.size):
        simulation.finish[activity * WIDTH + lane] = simulation.one_finish[activity]


@kernel
def take_up(simulation: Simulation, order: Ints) -> None:
    """Prepares the simulation for a new list. Call it before `carry_out` is given that list."""
    network, line = simulation.network, simulation.timeline
    if simulation.is_greedy and len(line.fitting):
        list_what_fits(network, network.width, _words(network), line, order)


@kernel
def carry_out(simulation: Simulation, order: Ints, block: Ints, lanes: int) -> None:
    """Fills in `finish` and `completions` for at least the first `lanes` scenarios of the block."""
    if simulation.is_greedy:
        for lane in range(lanes):
            _greedily(simulation, order, block, lane)
    elif simulation.network.packs == 1:
        _follow_the_list(simulation, 1, order, block)
    else:
        _follow_the_list(simulation, simulation.network.packs, order, block)
    goal = simulation.goal
    for milestone in range(len(goal.deadlines)):
        latest = filled(0)
        for index in range(goal.last_start[milestone], goal.last_start[milestone + 1]):
            latest = larger(latest, row(simulation.finish, goal.last[index]))
        set_row(simulation.completions, milestone, latest)

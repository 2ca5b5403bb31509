"""Carries a plan out in one scenario after another, and keeps only totals.

Time is counted in ticks, so many to a period that real durations are whole numbers. That lets the
greedy policy be the parallel decoder itself.
"""

from solver.kernels.decoding.network import Network, largest_among
from solver.kernels.decoding.parallel import (
    Timeline,
    add_running,
    change_free,
    decode_parallel,
    fits,
)
from solver.kernels.language.intrinsics import wrapping_add
from solver.kernels.language.jit import Entry, inline
from solver.kernels.language.spans import Ints
from solver.kernels.language.structs import Struct
from solver.kernels.scoring.objective import Goal, completion
from solver.kernels.scoring.rng import Rng, random_bits
from solver.kernels.scoring.search import copy
from solver.kernels.simulation.durations import real_duration
from solver.model.operators import POLICIES

RAILWAY, GREEDY = POLICIES.index("railway"), POLICIES.index("greedy")
AS_PLANNED = -1  # in place of a distribution


class Simulation(Struct):
    """One plan under test, and its totals over the scenarios so far."""

    network: Network  # with durations of its own, which each scenario overwrites
    goal: Goal
    timeline: Timeline
    rng: Rng
    seed: int
    distribution: int
    policy: int
    ticks: int  # in a period
    planned_durations: Ints
    planned_starts: Ints  # in ticks
    deadlines: Ints  # in ticks
    order: Ints
    finish: Ints
    met: Ints  # for each milestone, the scenarios in which it is on time
    all_met: int = 0
    lateness: float = 0.0
    makespan: float = 0.0
    delay: float = 0.0


@inline
def _draw(test: Simulation, scenario: int) -> None:
    """Draws a scenario's durations. Each has a stream of its own, so more of them extend fewer."""
    test.rng.state = wrapping_add(test.seed, scenario)
    test.rng.state = random_bits(test.rng)
    for activity in range(test.network.size):
        planned = test.planned_durations[activity]
        ticks = planned * test.ticks
        if planned and test.distribution != AS_PLANNED:
            ticks = max(1, int(real_duration(test.rng, test.distribution, planned) * test.ticks))
        test.network.durations[activity] = ticks


@inline
def _follow_the_list(test: Simulation) -> None:
    """Carries the list out under `in-order` or `railway`.

    Starts never go back in time, so resources are free for good once they are free.
    """
    network, line, finish = test.network, test.timeline, test.finish
    copy(line.free, network.capacities)
    time = running = 0
    for position in range(network.size):
        activity = test.order[position]
        time = max(time, largest_among(network.predecessors, activity, finish))
        if test.policy == RAILWAY:
            time = max(time, test.planned_starts[activity])
        while running and (
            finish[line.running[running - 1]] <= time or not fits(network, line, activity)
        ):
            running -= 1
            time = max(time, finish[line.running[running]])
            change_free(network, line, line.running[running], 1)
        finish[activity] = time + network.durations[activity]
        change_free(network, line, activity, -1)
        add_running(line, running, activity, finish)
        running += 1


@inline
def _tally(test: Simulation) -> None:
    """Adds the scenario that was just carried out to the totals."""
    latest, delay, all_met = 0, 0.0, True
    for activity in range(test.network.size):
        latest = max(latest, test.finish[activity])
        start = test.finish[activity] - test.network.durations[activity]
        delay += max(0, start - test.planned_starts[activity])
    for milestone in range(len(test.met)):
        late = max(0, completion(test.goal, milestone, test.finish) - test.deadlines[milestone])
        test.met[milestone] += late == 0
        test.lateness += late
        all_met &= late == 0
    test.all_met += all_met
    test.makespan += latest
    test.delay += delay


@Entry
def simulate(test: Simulation, first: int, stop: int) -> None:
    """Carries the plan out in the scenarios numbered `first:stop`."""
    for scenario in range(first, stop):
        _draw(test, scenario)
        if test.policy == GREEDY:
            decode_parallel(test.network, test.timeline, test.order, test.finish)
        else:
            _follow_the_list(test)
        _tally(test)

"""Adds up the stress test's measures, such as makespan and lateness, over the scenarios."""

from solver.kernels.language.jit import Entry, inline
from solver.kernels.language.spans import Ints
from solver.kernels.language.structs import Struct
from solver.kernels.language.vectors import (
    WIDTH,
    filled,
    larger,
    masked_bits,
    minus,
    plus,
    row,
    set_row,
    shifted_down,
)
from solver.kernels.simulation.policies import Simulation, carry_out, take_up
from solver.kernels.simulation.scenarios import block_of

# The rows of `Totals.of_block`. The high and the low bits of the delays are summed separately,
# because a single sum might overflow 64 bits.
_MAKESPAN, _HIGH_DELAY, _LOW_DELAY = range(3)
ROWS = 3
_HALF = 31


class Totals(Struct):
    """One plan in the stress test, and its totals over the scenarios so far. Times are in ticks."""

    order: Ints
    planned_starts: Ints
    deadlines: Ints
    of_block: Ints
    met: Ints  # For each milestone, the number of scenarios in which it is on time.
    all_met: int = 0
    lateness: float = 0.0
    makespan: float = 0.0
    delay: float = 0.0


@inline
def _measure_block(simulation: Simulation, totals: Totals, block: Ints) -> None:
    latest = high = low = filled(0)
    for activity in range(len(totals.order)):
        finish = row(simulation.finish, activity)
        start = minus(finish, row(block, activity))
        delay = larger(filled(0), minus(start, filled(totals.planned_starts[activity])))
        latest = larger(latest, finish)
        high = plus(high, shifted_down(delay, _HALF))
        low = plus(low, masked_bits(delay, 2**_HALF - 1))
    set_row(totals.of_block, _MAKESPAN, latest)
    set_row(totals.of_block, _HIGH_DELAY, high)
    set_row(totals.of_block, _LOW_DELAY, low)


@inline
def _add_scenario(simulation: Simulation, totals: Totals, lane: int) -> None:
    all_met = True
    for milestone in range(len(totals.met)):
        done = simulation.completions[milestone * WIDTH + lane]
        late = max(0, done - totals.deadlines[milestone])
        totals.met[milestone] += late == 0
        totals.lateness += late
        all_met &= late == 0
    totals.all_met += all_met
    totals.makespan += totals.of_block[_MAKESPAN * WIDTH + lane]
    totals.delay += totals.of_block[_HIGH_DELAY * WIDTH + lane] * 2.0**_HALF
    totals.delay += totals.of_block[_LOW_DELAY * WIDTH + lane]


@Entry
def add_up(simulation: Simulation, totals: Totals, blocks: Ints, count: int) -> None:
    """Simulates the plan in the first `count` scenarios of `blocks`, and updates `totals`."""
    take_up(simulation, totals.order)
    for first in range(0, count, WIDTH):
        block, lanes = block_of(blocks, len(totals.order), first), min(WIDTH, count - first)
        carry_out(simulation, totals.order, block, lanes)
        _measure_block(simulation, totals, block)
        for lane in range(lanes):
            _add_scenario(simulation, totals, lane)

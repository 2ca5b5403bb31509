"""Scenarios: a real duration for each activity.

Time is counted in *ticks*, which are small fractions of a period, so that real durations can be
whole numbers. Scenarios are stored in *blocks* of `WIDTH` scenarios. A block has a row for each
activity and a column, or *lane*, for each scenario.
"""

from solver.kernels.language.intrinsics import wrapping_add
from solver.kernels.language.jit import Entry, inline, kernel
from solver.kernels.language.spans import Ints, part
from solver.kernels.language.structs import Struct
from solver.kernels.language.vectors import WIDTH
from solver.kernels.scoring.rng import Rng, random_bits
from solver.kernels.simulation.durations import real_duration


class Source(Struct):
    """An endless, numbered series of one project's scenarios."""

    planned: Ints
    distribution: int
    ticks: int  # The number of ticks in a period.
    seed: int
    rng: Rng
    drawn: int = 0


@inline
def block_of(blocks: Ints, size: int, scenario: int) -> Ints:
    """The block that holds the scenario with this number. `size` is the number of activities."""
    first = scenario // WIDTH * WIDTH * size
    block: Ints = part(blocks, first, first + WIDTH * size)
    return block


@kernel
def draw_next(source: Source, blocks: Ints, count: int) -> None:
    """Puts the series' next `count` scenarios into the blocks.

    Each scenario is seeded by its own number, so a longer series begins with the same scenarios as
    a shorter one.
    """
    size, first = len(source.planned), source.drawn
    source.drawn += count
    for index in range(count):
        source.rng.state = wrapping_add(source.seed, first + index)
        source.rng.state = random_bits(source.rng)
        block = block_of(blocks, size, index)
        for activity in range(size):
            planned, ticks = source.planned[activity], 0
            if planned:
                real = real_duration(source.rng, source.distribution, planned)
                ticks = max(1, int(real * source.ticks))
            block[activity * WIDTH + index % WIDTH] = ticks


@Entry
def draw(source: Source, blocks: Ints, count: int) -> None:
    draw_next(source, blocks, count)

"""The product's scenarios as plain numbers, for plain code to carry lists out in."""

from fractions import Fraction

from solver import simulation
from solver.kernels.language.vectors import WIDTH


def unpacked(blocks, count, size, ticks, number=Fraction):
    """Each scenario's durations, in periods."""
    rows = blocks.reshape(-1, size, WIDTH).transpose(0, 2, 1).reshape(-1, size)[:count]
    return [[number(value) / ticks for value in row] for row in rows.tolist()]


def drawn(project, options, number=Fraction):
    """The scenarios of a stress test."""
    ticks, size = simulation._ticks(simulation._horizon(project, 0)), len(project.durations)
    batches = simulation.scenarios_of_the_test(project.durations, options, ticks)
    return [one for batch in batches for one in unpacked(*batch, size, ticks, number)]

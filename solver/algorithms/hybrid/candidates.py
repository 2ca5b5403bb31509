"""Where `hybrid` starts from under uncertainty.

A candidate is a time for each activity, and its list goes by those times.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver import simulation
from solver.algorithms.hybrid.planning import evolve
from solver.algorithms.uncertain_session import UncertainSession
from solver.kernels.language.spans import ints
from solver.kernels.language.vectors import WIDTH
from solver.kernels.searches.hybrid.state import FORWARD
from solver.kernels.searches.single_steps import score_order
from solver.kernels.simulation.training import score_list
from solver.model.budget import Budget
from solver.model.project import Project

Times = NDArray[np.float64]

_LAPS = 3  # of forward and backward passes; more gained nothing
_WEIGHT_OF_A_LAP = 0.4  # against the laps before it, as each rests on few scenarios
# The priority of an activity is its latest time at this share of its duration before its end.
_SHARE_OF_DURATION = 0.15


def plans(session: UncertainSession, schedules: int, seconds: float, most: int) -> list[Times]:
    """The starts of the best plans that the genetic algorithm finds with the planned durations."""
    planning = session.planning(Budget(schedules=schedules))
    planning.restrict(None, seconds)
    # Even where the optimum comes at once, it takes a whole population to choose from.
    best, evolved = evolve(planning, stops_at_optimum=False)
    population: Any = evolved
    size, members = len(best.starts), population.ranking[: min(evolved.members, most)]
    decoder = session.planning(Budget(schedules=1 + len(members)))
    found = [np.array(best.starts, float)]
    for order in population.orders.reshape(-1, 2, size)[members, FORWARD]:
        decoder.load_order(order)
        score_order(decoder.search, False)
        finish: Any = decoder.search.finish
        # The list is by latest start. So of those that start together, the urgent come first.
        found.append(finish[:-1] - decoder.network.durations + np.argsort(order) / size)
    session.effort.schedules += best.schedules + len(members)
    return found


def justified(session: UncertainSession, times: Times, blocks: int) -> Times:
    """Priorities from justification under uncertainty: mean latest times, with resources in view.

    Each pass carries the list out in so many blocks of scenarios, forward or in the mirror image.
    """
    project = session.project
    mirror = Project(project.durations, project.demands, project.capacities, project.predecessors)
    for lap in range(_LAPS):
        earliest = _mean_finishes(session, project, times, blocks, ("forward", lap))
        latest = -_mean_finishes(session, mirror, -earliest, blocks, ("backward", lap))
        latest += (1 - _SHARE_OF_DURATION) * np.array(project.durations)
        times = times + _WEIGHT_OF_A_LAP * (latest - times) if lap else latest
    return times


def _mean_finishes(
    session: UncertainSession, project: Project, times: Times, blocks: int, stream: object
) -> Times:
    training = simulation.training_for(project, session.uncertainty, (stream, session.seed), WIDTH)
    order, total = ints(simulation.list_of(project, times)), np.zeros(len(times))
    finish: Any = training.simulation.finish
    for _ in range(blocks):
        simulation.draw_anew(training, WIDTH)
        score_list(training, order)
        for lane in range(WIDTH):  # in a fixed order, so that every CPU rounds alike
            total += finish[lane:-WIDTH:WIDTH]
    session.effort.schedules += blocks * WIDTH
    return total / (blocks * WIDTH * float(training.simulation.ticks))

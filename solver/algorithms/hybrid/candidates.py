"""The candidates from which `hybrid` starts its search under uncertainty.

A candidate gives each activity a time. Sorting the activities by those times gives its list.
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

_LAPS = 3  # A lap is a forward and a backward pass. More laps than this gained nothing.
# A lap rests on few scenarios, so it is averaged with the earlier laps, at this weight.
_WEIGHT_OF_A_LAP = 0.4
# An activity's priority is its latest finish, less this share of its duration.
_SHARE_OF_DURATION = 0.15


def plans(session: UncertainSession, schedules: int, seconds: float, most: int) -> list[Times]:
    """The starts of the best plans that the genetic algorithm finds with the planned durations."""
    planning = session.planning(Budget(schedules=schedules))
    planning.restrict(None, seconds)
    # The search goes on past a proven optimum, because the race needs a whole population.
    best, evolved = evolve(planning, stops_at_optimum=False)
    population: Any = evolved
    size, members = len(best.starts), population.ranking[: min(evolved.members, most)]
    decoder = session.planning(Budget(schedules=1 + len(members)))
    candidates = [np.array(best.starts, float)]
    for order in population.orders.reshape(-1, 2, size)[members, FORWARD]:
        decoder.load_order(order)
        score_order(decoder.search, False)
        finish: Any = decoder.search.finish
        # `order` is sorted by latest start. Adding a fraction for the position in it puts the most
        # urgent first, among activities that start together.
        candidates.append(finish[:-1] - decoder.network.durations + np.argsort(order) / size)
    session.effort.schedules += best.schedules + len(members)
    return candidates


def justified(session: UncertainSession, times: Times, blocks: int) -> Times:
    """Improves priorities by justifying under uncertainty. The results are mean latest times.

    Unlike the times of the critical path method, these allow for the limits on resources.

    Each pass simulates the list in `blocks` blocks of scenarios. A backward pass does so on the
    project with its arcs reversed.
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
        # The lanes are added in a fixed order, so that every CPU rounds alike.
        for lane in range(WIDTH):
            total += finish[lane:-WIDTH:WIDTH]
    session.effort.schedules += blocks * WIDTH
    return total / (blocks * WIDTH * float(training.simulation.ticks))

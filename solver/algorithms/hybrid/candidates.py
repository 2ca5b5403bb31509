"""The candidates from which `hybrid` starts its search under uncertainty.

A candidate is an array with one time for each activity. Sorting the activities by these times gives
the candidate's activity list.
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

# A lap is one forward pass and one backward pass. More laps gave no better results in tuning.
_LAPS = 3
# One lap's times are noisy, because the lap simulates few scenarios. The times are therefore
# blended into a running average, in which the newest lap has this weight.
_WEIGHT_OF_A_LAP = 0.4
# An activity's priority is its latest finish minus this share of its duration.
_SHARE_OF_DURATION = 0.15


def plans(session: UncertainSession, schedules: int, seconds: float, most: int) -> list[Times]:
    """Returns the start times of the genetic algorithm's best schedules for planned durations."""
    planning = session.planning(Budget(schedules=schedules))
    planning.restrict(None, seconds)
    # The search continues even after it reaches a proven optimum, because the next stage compares
    # many candidates and so needs a full population.
    best, evolved = evolve(planning, stops_at_optimum=False)
    population: Any = evolved
    size, members = len(best.starts), population.ranking[: min(evolved.members, most)]
    decoder = session.planning(Budget(schedules=1 + len(members)))
    candidates = [np.array(best.starts, float)]
    for order in population.orders.reshape(-1, 2, size)[members, FORWARD]:
        decoder.load_order(order)
        score_order(decoder.search, False)
        finish: Any = decoder.search.finish
        # Each start time gets a fraction that grows with the activity's position in `order`.
        # Because `order` is sorted by latest start, the fraction breaks ties between equal start
        # times in favour of the most urgent activity.
        candidates.append(finish[:-1] - decoder.network.durations + np.argsort(order) / size)
    session.effort.schedules += best.schedules + len(members)
    return candidates


def justified(session: UncertainSession, times: Times, blocks: int) -> Times:
    """Improves the priorities `times` by simulating forward and backward passes in turn.

    The new priorities are based on each activity's mean latest finish. Unlike the latest finishes
    of the critical path method, these means take the resource limits into account.

    Each pass simulates `blocks` blocks of `WIDTH` scenarios. A backward pass simulates the project
    with its arcs reversed.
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
        # Each vector lane holds one scenario. The lanes are added in a fixed order, so that the sum
        # is rounded the same way on every CPU.
        for lane in range(WIDTH):
            total += finish[lane:-WIDTH:WIDTH]
    session.effort.schedules += blocks * WIDTH
    return total / (blocks * WIDTH * float(training.simulation.ticks))

"""A hill climber that puts off each activity as long as that delays no milestone."""

import numba
import numpy as np


@numba.njit(cache=True)
def shifted(project, schedule):
    """New starts: each activity, the last to finish first, moves as far right as it can."""
    durations, demands = project.durations, project.demands
    starts = np.asarray(schedule.starts).copy()
    latest_finishes = np.full(len(starts), schedule.makespan)
    for milestone, needed in enumerate(project.needs):
        for activity in needed:
            latest_finishes[activity] = min(
                latest_finishes[activity], schedule.completions[milestone]
            )
    free = np.empty((schedule.makespan, len(project.capacities)), np.int64)
    free[:] = project.capacities
    for activity, start in enumerate(starts):
        free[start : start + durations[activity]] -= demands[activity]
    for activity in np.argsort(starts + durations, kind="mergesort")[::-1]:
        duration, finish = durations[activity], latest_finishes[activity]
        for successor in project.successors[activity]:
            finish = min(finish, starts[successor])
        free[starts[activity] : starts[activity] + duration] += demands[activity]
        while (free[finish - duration : finish] < demands[activity]).any():
            finish -= 1
        starts[activity] = finish - duration
        free[finish - duration : finish] -= demands[activity]
    return starts


@numba.njit(cache=True)
def search(problem, rng, shift=True):
    order, value = problem.random_order(rng), -np.inf
    while True:  # Scoring ends the search when the budget is spent.
        neighbour = problem.move("insert", order, rng)
        candidate = problem.evaluate(neighbour)
        if shift:
            candidate = problem.submit(shifted(problem.project, problem.last))
        if candidate >= value:
            order, value = neighbour, candidate

"""Own objectives for tests. The compiled ones are shared, so that each is compiled only once."""

import numba

import solver


def _delays(schedule):
    """It rewards late starts of the odd activities, and so does not prefer earlier schedules."""
    total = -3.0 * schedule.completions[0]
    for activity in range(len(schedule.starts)):
        total += schedule.starts[activity] if activity % 2 else -0.5 * schedule.finishes[activity]
    return total


def _makespan(schedule):
    return schedule.makespan


delays = solver.objective("maximize")(numba.njit(_delays))
delays_in_python = solver.objective("maximize")(_delays)
makespan = solver.objective("minimize")(_makespan)


def plain_delays(project, starts):
    """The value of `delays`, worked out without the product."""
    finishes = [start + duration for start, duration in zip(starts, project.durations, strict=True)]
    completion = max(finishes[activity] for activity in project.milestones[0].activities)
    return sum(starts[1::2]) - sum(finishes[::2]) / 2 - 3 * completion

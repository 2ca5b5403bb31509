"""Simulates activity lists under random durations, for the stress test and for searches.

Simulated time is counted in *ticks*. A tick is a tiny fraction of a period, so a random duration
can be stored as a whole number of ticks.
"""

import hashlib
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from solver.kernels.decoding.network import network_of
from solver.kernels.decoding.parallel import timeline_for
from solver.kernels.language.spans import aligned_zeros, float_zeros, ints, zeros
from solver.kernels.language.vectors import WIDTH
from solver.kernels.scoring.objective import makespan_goal, milestones_goal
from solver.kernels.scoring.rng import Rng
from solver.kernels.simulation.durations import LONGEST
from solver.kernels.simulation.measures import ROWS, Totals, add_up
from solver.kernels.simulation.policies import Simulation
from solver.kernels.simulation.scenarios import Source, draw
from solver.kernels.simulation.training import Training
from solver.model import graph
from solver.model.feasibility import Feasibility, checked_order
from solver.model.operators import DISTRIBUTIONS
from solver.model.project import Project
from solver.model.uncertainty import StressOptions, StressOutcome, Uncertainty

# Scenarios are drawn in batches, and a batch holds about this many durations. Batches limit the
# memory use, and Python can react to Ctrl-C between two batches.
_BATCH_DURATIONS = 2**19
# Batches are cached, because all schedules of a project are tested on the same scenarios.
_BATCHES_KEPT = 8

_feasibility_of = lru_cache(maxsize=16)(Feasibility)


def load() -> None:
    """Compiles the stress test's kernels, or loads them from the cache."""
    draw.load()
    add_up.load()


def outcome_of(
    project: Project, starts: Any, order: Sequence[int] | None, options: StressOptions
) -> StressOutcome:
    """Simulates a schedule, given by its start times, in every scenario. Returns mean outcomes.

    If `order` is None, the activities are listed by their planned start times.
    """
    planned = _feasibility_of(project).checked(starts, "the schedule")
    listed = list_of(project, planned) if order is None else checked_order(project, order)
    # The length of a tick depends on the horizon. All schedules of a project have the same horizon,
    # unless a schedule has huge idle gaps.
    horizon = _horizon(project, int(planned.max()))
    ticks, count = _ticks(horizon), options.scenarios
    simulation = _simulation(project, options.policy, ticks, planned * ticks)
    totals = _totals(listed, planned * ticks)
    if project.milestones:
        deadlines = ints(min(m.deadline, horizon) * ticks for m in project.milestones)
        totals = totals.replaced(deadlines=deadlines, met=zeros(len(deadlines)))
    for blocks, held in scenarios_of_the_test(project.durations, options, ticks):
        add_up(simulation, totals, blocks, held)
    met: Any = totals.met
    return StressOutcome(
        on_time_share=totals.all_met / count if project.milestones else None,
        milestone_shares=tuple((met / count).tolist()) if project.milestones else None,
        mean_lateness=totals.lateness / ticks / count if project.milestones else None,
        mean_makespan=totals.makespan / ticks / count,
        mean_start_delay=totals.delay / ticks / count / len(planned),
    )


def list_of(project: Project, starts: Any) -> list[int]:
    """Orders the activities by start time, but never puts an activity before its predecessor."""
    return graph.ordered_by(starts.tolist(), project.successors, project.predecessors)


def planned_finishes(project: Project, policy: str, order: Sequence[int]) -> Any:
    """Simulates the valid list `order` with the planned durations. Returns the finish times."""
    size = len(order)
    simulation = _simulation(project, policy, 1, zeros(size))
    add_up(simulation, _totals(order, zeros(size)), np.repeat(ints(project.durations), WIDTH), 1)
    finish: Any = simulation.finish
    return finish[: size * WIDTH : WIDTH]


def scenarios_of_the_test(
    durations: tuple[int, ...], options: StressOptions, ticks: int
) -> Iterator[tuple[Any, int]]:
    """Yields the stress test's scenarios in batches, as pairs (batch, number of scenarios)."""
    step = max(1, _BATCH_DURATIONS // (WIDTH * len(durations))) * WIDTH
    for first in range(0, options.scenarios, step):
        count = min(step, options.scenarios - first)
        yield _batch(durations, options.durations, options.seed, ticks, first, count), count


@lru_cache(maxsize=_BATCHES_KEPT)
def _batch(
    durations: tuple[int, ...], distribution: str, seed: int, ticks: int, first: int, count: int
) -> Any:
    blocks = _room_for(count, len(durations))
    draw(
        _source(durations, distribution, ticks, (seed, durations)).replaced(drawn=first),
        blocks,
        count,
    )
    return blocks


def training_for(project: Project, uncertainty: Uncertainty, stream: object, room: int) -> Training:
    """Allocates memory for training scenarios, but draws none yet. `room` is their number.

    The random seed of the scenarios is derived from `stream`.
    """
    size, ticks = len(project.durations), _ticks(_horizon(project, 0))
    return Training(
        simulation=_simulation(project, uncertainty.policy, ticks, zeros(size)),
        source=_source(project.durations, uncertainty.durations, ticks, ("training", stream)),
        blocks=_room_for(room, size),
        scores=float_zeros(room),
        last=zeros(size),
    )


def draw_anew(training: Training, count: int) -> None:
    """Replaces the training scenarios with `count` new scenarios from `training.source`."""
    assert count <= len(training.scores)
    draw(training.source, training.blocks, count)
    training.count = count


def _horizon(project: Project, last_start: int) -> int:
    """An upper bound on the finish time of any activity in any scenario."""
    total = sum(project.durations)
    return max(2 * total, last_start) + LONGEST * total + 1


def _ticks(horizon: int) -> int:
    """The number of ticks per period: as many as possible without overflow at `horizon`."""
    return 1 << 62 - horizon.bit_length()


def _room_for(count: int, size: int) -> Any:
    return aligned_zeros(-(-count // WIDTH) * WIDTH * size)


def _source(durations: Sequence[int], distribution: str, ticks: int, stream: object) -> Source:
    digest = hashlib.blake2b(repr(stream).encode(), digest_size=8).digest()
    return Source(
        planned=ints(durations),
        distribution=DISTRIBUTIONS.index(distribution),
        ticks=ticks,
        seed=int.from_bytes(digest, signed=True),
        rng=Rng(),
    )


def _simulation(project: Project, policy: str, ticks: int, planned_starts: Any) -> Simulation:
    size, shared = len(project.durations), network_of(project, vectorised=False)
    goal = milestones_goal(project) if project.milestones else makespan_goal(project)
    return Simulation(
        network=shared.replaced(durations=zeros(size)) if policy == "greedy" else shared,
        goal=goal,
        is_greedy=policy == "greedy",
        ticks=ticks,
        releases=planned_starts if policy == "railway" else zeros(size),
        timeline=timeline_for(shared, lists_what_fits=policy == "greedy"),
        one_finish=zeros(size + 1),
        finish=aligned_zeros((size + 1) * WIDTH),
        completions=aligned_zeros(len(goal.deadlines) * WIDTH),
    )


def _totals(order: Sequence[int], planned_starts: Any) -> Totals:
    """Returns zeroed `Totals` for a simulation that ignores milestones."""
    return Totals(
        order=ints(order),
        planned_starts=planned_starts,
        deadlines=zeros(0),
        of_block=zeros(ROWS * WIDTH),
        met=zeros(0),
    )

"""The stress test of one schedule, from Python's side."""

import hashlib
from typing import Any

from solver.kernels.decoding.network import network_of
from solver.kernels.decoding.parallel import timeline_for
from solver.kernels.language.spans import ints, zeros
from solver.kernels.scoring.objective import goal_of
from solver.kernels.scoring.rng import Rng
from solver.kernels.simulation.durations import LONGEST
from solver.kernels.simulation.scenarios import Simulation, simulate
from solver.model import graph
from solver.model.feasibility import Feasibility
from solver.model.operators import DISTRIBUTIONS, POLICIES
from solver.model.project import Project
from solver.model.uncertainty import StressOptions, StressOutcome

_ACTIVITIES_A_CALL = 2**20  # between calls, Python can take a Ctrl-C


def outcome_of(project: Project, starts: Any, options: StressOptions) -> StressOutcome:
    """Carries a schedule out in every scenario, and returns the means."""
    test, count = simulation_for(project, starts, options), options.scenarios
    size = len(project.durations)
    step = max(1, _ACTIVITIES_A_CALL // (size * (1 + size // 128)))
    for first in range(0, count, step):
        simulate(test, first, min(first + step, count))
    met: Any = test.met
    return StressOutcome(
        on_time_share=test.all_met / count if project.milestones else None,
        milestone_shares=tuple((met / count).tolist()) if project.milestones else None,
        mean_lateness=test.lateness / test.ticks / count if project.milestones else None,
        mean_makespan=test.makespan / test.ticks / count,
        mean_start_delay=test.delay / test.ticks / count / size,
    )


def simulation_for(project: Project, starts: Any, options: StressOptions) -> Simulation:
    """Checks the schedule, and builds the struct that the kernel works on."""
    planned = Feasibility(project).checked(starts, "the schedule")
    size, shared = len(planned), network_of(project, vectorised=False)
    # No time passes this. It is the same for every schedule but one with absurd gaps.
    total = sum(project.durations)
    horizon = max(2 * total, int(planned.max())) + LONGEST * total + 1
    ticks = 2 ** (62 - horizon.bit_length())
    stream = repr((options.seed, project.durations)).encode()
    return Simulation(
        network=shared.replaced(durations=zeros(size)),
        goal=goal_of(project, (1.0,) * len(project.milestones) or None),
        timeline=timeline_for(shared),
        rng=Rng(),
        seed=int.from_bytes(hashlib.blake2b(stream, digest_size=8).digest(), signed=True),
        distribution=DISTRIBUTIONS.index(options.durations),
        policy=POLICIES.index(options.policy),
        ticks=ticks,
        planned_durations=shared.durations,
        planned_starts=planned * ticks,
        deadlines=ints(min(m.deadline, horizon) * ticks for m in project.milestones),
        order=ints(graph.ordered_by(planned.tolist(), project.successors, project.predecessors)),
        finish=zeros(size + 1),
        met=zeros(len(project.milestones)),
    )

"""How good the searches are: python -m tests.benchmarks.quality"""

import itertools
import random
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import runner
from runner.experiment.bundled import bundled
from solver import add_milestones, solve, stress
from solver.formats import best_known
from solver.model.operators import POLICIES
from tests.benchmarks.common import is_tuning_data, main, show
from tests.support.data import j30_optima, psplib, psplib_folder, public
from tests.support.projects import tight_milestones

SEEDS = (1, 2, 3)


def _solve(arguments):
    project, algorithm, options = arguments
    result = solve(project, algorithm, **options)
    return result.value, result.on_time, bool(result.proven_optimal)


def _results(projects, algorithm, seeds=SEEDS, **budget):
    """Arrays of value, on time and proven, each by project and seed."""
    solve(projects[0], algorithm, seconds=0.01)  # compiles once for all processes
    runs = [
        (project, algorithm, {**budget, "seed": seed}) for project in projects for seed in seeds
    ]
    with ProcessPoolExecutor() as pool:
        return np.array(list(pool.map(_solve, runs))).T.reshape(3, len(projects), len(seeds))


def _reached(projects, optimum, on_time):
    values, timely, _ = _results(projects, "hybrid", schedules=20_000)
    hits = (np.isclose(values, optimum, rtol=1e-9, atol=0) & (timely == on_time)).sum(axis=0)
    share = 100 * hits.mean() / len(projects)
    return f"{hits.mean():.1f} of {len(projects)} ({share:.1f}%); by seed {hits}"


def j30():
    """hybrid with 20,000 schedules reaches the optimum"""
    optima = j30_optima()
    projects = [add_milestones(psplib("j30")[name]) for name in optima]
    show("default milestones", _reached(projects, np.array([*optima.values()])[:, None], 1))
    projects = [
        p.with_milestones(tight_milestones(p, random.Random(name)))
        for name, p in psplib("j30").items()
    ]
    values, on_time, proven = _results(projects, "cp-sat", seeds=[1], seconds=10)
    known = np.flatnonzero(proven)
    show(
        "1 to 6 overlapping, tight milestones",
        _reached([projects[i] for i in known], values[known], on_time[known]),
    )
    show("of which no schedule can be on time", int((on_time[known] == 0).sum()))
    show("left out: cp-sat had no proof in 10 s", len(projects) - len(known))


def _untuned(family):
    return [project for name, project in psplib(family).items() if not is_tuning_data(name)]


def _above_critical_path(projects, makespans):
    paths = np.array([[project.critical_path] for project in projects])
    return f"{100 * (makespans / paths - 1).mean():.2f}"


def untuned():
    """hybrid's makespan at 50,000 schedules on instances 4 to 10: % above the critical path"""
    for family, table in (("j60", "J60_1.csv"), ("j120", "J120_0.csv")):
        projects = _untuned(family)
        makespans = _results(projects, "hybrid", objective="makespan", schedules=50_000)[0]
        show(f"{family}, {len(projects)} instances", _above_critical_path(projects, makespans))
        # These instances are not as hard as the whole set, and the table shows by how much.
        known = best_known.read(public(table))
        for label, some in (("these", projects), ("all", list(psplib(family).values()))):
            best = np.array([[known[best_known.key(project.name)].best] for project in some])
            show(f"  the best known makespans of {label}", _above_critical_path(some, best))


def _duel(projects, ours, rival, **theirs):
    (first, first_timely, _), (second, second_timely, _) = (
        _results(projects, "hybrid", seeds=[1], **ours),
        _results(projects, rival, seeds=[1], **theirs),
    )
    first, second = first.mean(axis=1), second.mean(axis=1)
    lead = (first - second) / np.maximum(abs(first), abs(second))
    show("mean lead in F", f"{100 * lead.mean():+.2f}%")
    show(
        "instances won, tied, lost",
        f"{(lead > 1e-9).sum()}, {(abs(lead) <= 1e-9).sum()}, {(lead < -1e-9).sum()}",
    )
    show("runs on time", f"{first_timely.sum():.0f} against {second_timely.sum():.0f}")


def against_sa():
    """Instances 4 to 10 of j120, seed 1: hybrid with 20,000 schedules, sa-insert with 500,000"""
    _duel(
        [add_milestones(p) for p in _untuned("j120")],
        {"schedules": 20_000},
        "sa",
        schedules=500_000,
    )


def against_cp_sat():
    """Instance 4 of every j120 class, seed 1: hybrid with 1 s against cp-sat with 10 s"""
    projects = [add_milestones(psplib("j120")[f"j120{c}_4"]) for c in range(1, 61)]
    _duel(projects, {"seconds": 1}, "cp-sat", seconds=10)


def _shares(arguments):
    project, algorithm, objective = arguments
    starts = solve(project, algorithm, objective=objective).starts
    return [stress(project, starts, policy=policy).on_time_share for policy in POLICIES]


def robustness():
    """The paper's j120 instances, seed 1, `high` durations: % of scenarios on time, by policy"""
    show("", "  ".join(POLICIES))
    for slack, (algorithm, objective) in itertools.product(
        (0.5, 0.1),
        [*((a, "protection") for a in ("hybrid", "sa", "random")), ("hybrid", "makespan")],
    ):
        projects = [add_milestones(psplib("j120")[f"j120{c}_1"], slack=slack) for c in range(1, 61)]
        with ProcessPoolExecutor() as pool:
            shares = list(pool.map(_shares, [(p, algorithm, objective) for p in projects]))
        figures = "  ".join(f"{100 * share:7.1f}" for share in np.mean(shares, axis=0))
        show(f"slack {slack}, {algorithm} for {objective}", figures)


def options():
    """The decoders and the selections on the paper's instances: mean deviation among these runs"""
    configs = """
        [[configs]]
        algorithm = ["random", "sa", "ga"]
        decoder = ["serial", "parallel"]
        [[configs]]
        algorithm = "ga"
        selection = ["roulette", "tournament"]
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "e.toml")
        path.write_text(bundled()["paper"].read_text().partition("[[configs]]")[0] + configs)
        summary = runner.summarize(runner.run(path, f"{folder}/out", psplib_folder("j30", "j120")))
    for row in summary.itertuples():
        show(
            f"{row.set} {row.config}",
            f"{row.mean_deviation:5.2f}%  {1000 * row.mean_seconds:.0f} ms a run",
        )


if __name__ == "__main__":
    main(__doc__, [j30, untuned, against_sa, against_cp_sat, robustness, options])

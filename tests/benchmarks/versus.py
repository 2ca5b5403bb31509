"""This checkout against any commit, in alternation: python -m tests.benchmarks.versus COMMIT"""

import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from runner.experiment.bundled import bundled
from runner.experiment.resolve import resolve
from solver import add_milestones
from solver.files.projects import read_projects
from tests.benchmarks.common import in_minutes, show
from tests.benchmarks.sides import SIDES, main
from tests.support import plain
from tests.support.data import psplib, psplib_folder, public
from tests.support.projects import generated

_SAME = {True: "same schedules", False: "OTHER SCHEDULES"}


def _duel(runs):
    """Both contestants' sums of the first three figures, and whether all their schedules agree."""
    sums, same, warm = np.zeros((2, 3)), True, set()
    for turn, (project, algorithm, options) in enumerate(runs):
        starts = []
        for side in (0, 1)[:: (-1) ** turn]:
            if (side, algorithm) not in warm:
                warm.add((side, algorithm))
                SIDES[side].solve(project, algorithm, schedules=1)
            *figures, found = SIDES[side].solve(project, algorithm, **options)
            sums[side] += figures
            starts.append(found)
        same &= starts[0] == starts[1]
    return sums, same


def _rate(label, projects, algorithm, **options):
    sums, same = _duel(
        [(p, algorithm, {**options, "seed": seed}) for p in projects for seed in (1, 2)]
    )
    ours, theirs = 1e6 * sums[:, 1] / sums[:, 2]
    show(label, f"{theirs / ours:.2f}x  ({ours:.1f} µs against {theirs:.1f}; {_SAME[same]})")


def rates():
    """Schedules a second"""
    j120 = [psplib("j120")[f"j120{c}_4"] for c in range(1, 61, 3)]
    dense = read_projects(public("RG300.rcp.tgz"), [f"RG300_{n}" for n in range(1, 481, 41)])
    for label, projects, count in (("j120", j120, 20_000), ("RG300", dense, 5000)):
        _rate(f"{label}, random", projects, "random", schedules=count // 4)
        _rate(f"{label}, sa-insert", projects, "sa", schedules=count)
        for objective in ("protection", "makespan"):
            _rate(
                f"{label}, hybrid, {objective}",
                projects,
                "hybrid",
                schedules=count,
                objective=objective,
            )


def shapes():
    """Schedules a second of `random`, off the usual path"""
    project = generated(120)
    for label, shaped in {
        "durations up to 60": replace(project, durations=[6 * d for d in project.durations]),
        "capacities near 300": replace(
            project,
            demands=np.array(project.demands) * 11,
            capacities=np.array(project.capacities) * 11,
        ),
        "8 resources": replace(
            project, demands=np.tile(project.demands, 2), capacities=project.capacities * 2
        ),
        "in minutes": in_minutes(project),
    }.items():
        _rate(label, [shaped] * 3, "random", schedules=5000)
    _rate("the parallel decoder", [project] * 3, "random", schedules=5000, decoder="parallel")


def paper():
    """CPU time of the paper's runs for seed 1"""
    plan, _ = resolve("paper", psplib_folder("j30", "j120"))
    runs = [
        (psplib(instance.set)[instance.name], config.algorithm, {**config.budget, **config.params})
        for instance in plan.instances
        for config in plan.configs
    ]
    ((ours, _, _), (theirs, _, _)), same = _duel(runs)
    show("all 2,400", f"{theirs / ours:.2f}x  ({ours:.0f} s against {theirs:.0f}; {_SAME[same]})")


def protection():
    """hybrid's mean lead in F on j120, with its standard error, on instances it was not tuned on"""
    for schedules, every, numbers in ((20_000, 1, range(4, 11)), (1_000_000, 4, [4])):
        names = [f"j120{c}_{number}" for c in range(1, 61, every) for number in numbers]
        projects = [add_milestones(psplib("j120")[name]) for name in names]
        with ThreadPoolExecutor() as pool:
            ours, theirs = pool.map(partial(_values, projects, schedules), SIDES)
        lead = 100 * (ours - theirs) / np.maximum(ours, theirs)
        error = lead.std(ddof=1) / len(lead) ** 0.5
        show(
            f"{schedules:,} schedules, {len(lead)} instances", f"{lead.mean():+.2f}% ± {error:.2f}"
        )


def _values(projects, schedules, side):
    found = (side.solve(project, "hybrid", schedules=schedules)[-1] for project in projects)
    return np.array([plain.standing(*pair)[1] for pair in zip(projects, found, strict=True)])


def _swept(side, experiment, folder, *more):
    """The CPU seconds of a sweep without Ray, as far as its journal, and its folder's bytes."""
    script = (
        "import sys, time, runner; from runner.sweep import outputs; write = outputs.write_all\n"
        "outputs.write_all = lambda *given: print(time.process_time()) or write(*given)\n"
        "runner.run(*sys.argv[1:], workers=0)"
    )
    command = [sys.executable, "-P", "-c", script, experiment, folder, *more]
    said = subprocess.run(command, env=side.environment, capture_output=True, check=True)
    return float(said.stdout), sum(f.stat().st_size for f in Path(folder).rglob("*") if f.is_file())


def record():
    """A sweep of `paper` for seed 1, to show what the record of each run costs"""
    figures = np.zeros((2, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "e.toml")
        path.write_text(bundled()["paper"].read_text().replace("[1, 2, 3]", "[1]"))
        for side in SIDES:
            for algorithm in ("ga", "sa", "random"):
                side.solve(generated(30), algorithm, schedules=1)
        data = psplib_folder("j30", "j120")
        # Both run at once, and so meet the same drift in the machine's speed.
        with ThreadPoolExecutor() as pool:
            for turn in range(2):
                outs = [f"{folder}/{turn}-{side}" for side in (0, 1)]
                figures += list(pool.map(_swept, SIDES, [path] * 2, outs, [data] * 2))
    for label, (ours, theirs) in zip(("CPU time", "size"), figures.T / 2, strict=True):
        show(label, f"{100 * (ours / theirs - 1):+.1f}%  ({ours:,.1f} against {theirs:,.1f})")


def stress():
    """CPU time of the stress test of a folder (`paper` for seed 1), without writing the report"""
    script = (
        "import sys, time, runner; from runner.sweep import outputs\n"
        "outputs.write_all = lambda view: None\n"
        "runner.stress(sys.argv[1], scenarios=1, workers=0); began = time.process_time()\n"
        "runs = runner.stress(sys.argv[1], policy=sys.argv[2], workers=0)\n"
        "print(time.process_time() - began, *runs[['on_time_share', 'mean_makespan']].sum())"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "e.toml")
        path.write_text(bundled()["paper"].read_text().replace("[1, 2, 3]", "[1]"))
        _swept(SIDES[1], path, f"{folder}/1", psplib_folder("j30", "j120"))
        shutil.copytree(f"{folder}/1", f"{folder}/0")
        for policy in ("in-order", "greedy"):
            ours, theirs = (
                np.array(
                    subprocess.check_output(
                        [sys.executable, "-P", "-c", script, f"{folder}/{side}", policy],
                        env=SIDES[side].environment,
                        stderr=subprocess.DEVNULL,
                    ).split(),
                    float,
                )
                for side in (0, 1)
            )
            same = (
                "same figures" if np.allclose(ours[1:], theirs[1:], 1e-12, 0) else "OTHER FIGURES"
            )
            show(
                policy,
                f"{theirs[0] / ours[0]:.1f}x  ({ours[0]:.1f} s against {theirs[0]:.1f}; {same})",
            )


def scripted():
    """Wall time of `runner.run` for 80 tiny runs, without a report if it can"""
    script = (
        "import inspect, sys, time, runner\n"
        "options = {'report': False} if 'report' in inspect.getfullargspec(runner.run)[0] else {}\n"
        "keys = {'seeds': [1, 2], 'budget': {'schedules': 100},\n"
        "    'instances': [{'generate': {'activities': 30, 'per_class': 10}}],\n"
        "    'configs': [{'algorithm': ['random', 'sa', 'ga', 'hybrid']}]}\n"
        "for turn in range(4):\n"
        "    began = time.perf_counter()\n"
        "    assert len(runner.run(keys, f'{sys.argv[1]}/{turn}', **options)) == 80\n"
        "    print(time.perf_counter() - began)"
    )
    times = [[], []]
    for side in (0, 1, 1, 0):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-P", "-c", script, folder]
            done = subprocess.run(
                command, env=SIDES[side].environment, capture_output=True, check=True
            )
        times[side].append([float(seconds) for seconds in done.stdout.split()])
    for label, calls in {"the first call": slice(1), "a later call": slice(1, None)}.items():
        ours, theirs = (np.median(np.array(own)[:, calls]) for own in times)
        show(label, f"{ours / theirs:.2f} of the time  ({ours:.2f} s against {theirs:.2f})")


if __name__ == "__main__":
    main(__doc__, [rates, shapes, paper, protection, record, stress, scripted])

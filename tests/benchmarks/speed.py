"""The solver's speed on one core, as ratios within one run: python -m tests.benchmarks.speed"""

import os
import random
import runpy
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np

from runner.experiment.resolve import resolve
from solver import add_milestones, read_project, simulation, solve
from solver.hosting.named import ALGORITHMS
from solver.kernels.language.jit import Entry
from solver.kernels.language.spans import Ints, part
from solver.kernels.language.structs import Struct
from solver.kernels.scoring.search import Search, decode
from tests.benchmarks.common import in_minutes, main, show
from tests.benchmarks.yardsticks import random_orders, sgs_fast_seconds, textbook_seconds
from tests.support.data import ROOT, psplib, psplib_folder, public
from tests.support.projects import as_rcp, as_sm, generated
from tests.support.searches import problem_for
from tests.support.sweeps import COMMAND

BRIEF = ("random", "sa", "hybrid")


class _Lists(Struct):
    orders: Ints


@Entry
def _decode_all(search: Search, lists: _Lists) -> None:
    size = search.network.size
    for first in range(0, len(lists.orders), size):
        decode(search, part(lists.orders, first, first + size), search.finish)


def compile_all():
    for algorithm in ALGORITHMS.values():
        algorithm.model_construct().load_kernels()
    simulation.load()


def _timed(function, *arguments, **options):
    began = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - began


def _j120(every=5):
    return [add_milestones(psplib("j120")[f"j120{c}_1"]) for c in range(1, 61, every)]


def _pace(project, algorithm, schedules=5000):
    result = solve(project, algorithm, schedules=schedules)
    return result.seconds / result.schedules


def _against_textbook(label, projects):
    times = [[textbook_seconds(p), _pace(p, "random"), _pace(p, "sa", 20_000)] for p in projects]
    textbook, sampling, annealing = np.sum(times, axis=0)
    show(label, f"random {textbook / sampling:.1f}x, sa-insert {textbook / annealing:.1f}x")


def paper():
    """The paper's runs for seed 1: schedules a second over the textbook decoder's"""
    compile_all()
    plan, _ = resolve("paper", psplib_folder("j30", "j120"))
    ours, theirs, yardsticks = Counter(), Counter(), []
    for instance in plan.instances:
        project = add_milestones(psplib(instance.set)[instance.name])
        # The yardstick is timed beside each instance's runs, as a machine's speed drifts.
        textbook = textbook_seconds(project)
        if instance.set == "j120":
            yardsticks.append([textbook, sgs_fast_seconds(project)])
        for config in plan.configs:
            began = time.process_time()
            result = solve(project, config.algorithm, **config.budget, **config.params)
            spent = time.process_time() - began
            for key in (f"{instance.set} {config.name}", f"all of {instance.set}", "all"):
                ours[key] += spent
                theirs[key] += textbook * result.schedules
    textbook, sgs_fast = 1e6 * np.mean(yardsticks, axis=0)
    show("textbook decoder, j120", f"{textbook:.1f} µs a schedule")
    show(
        "sgs_fast, j120",
        "not installed" if np.isnan(sgs_fast) else f"{sgs_fast:.0f} µs, {textbook / sgs_fast:.3f}x",
    )
    for key in [
        *(f"j120 {config.name}" for config in plan.configs),
        "all of j30",
        "all of j120",
        "all",
    ]:
        show(
            key, f"{theirs[key] / ours[key]:5.1f}x  ({ours[key]:.1f} s against {theirs[key]:.0f} s)"
        )


def decoders():
    """Full decodes of random lists on j120"""
    spent, count = Counter(), 2000
    for project in _j120(1):
        orders = random_orders(project, count)
        lists = _Lists(orders=orders.ravel())
        _decode_all.load()
        for decoder in ("serial", "parallel"):
            spent[decoder] += _timed(_decode_all, problem_for(project, decoder)[1].search, lists)
        evaluate = problem_for(project, objective="protection")[0].evaluate
        spent["arrays"] += _timed(list, map(evaluate, list(orders)))
        spent["lists"] += _timed(list, map(evaluate, orders.tolist()))
    each = {name: 1e6 * seconds / (60 * count) for name, seconds in spent.items()}
    show("serial", f"{each['serial']:.2f} µs")
    show(
        "parallel",
        f"{each['parallel']:.2f} µs, {each['parallel'] / each['serial']:.2f} times as long",
    )
    for kind in ("arrays", "lists"):
        show(f"problem.evaluate on {kind} adds", f"{each[kind] - each['serial']:.2f} µs")


def own():
    """Microseconds a schedule on j120 of examples/climber.py"""
    climber = runpy.run_path(ROOT / "examples/climber.py")["search"].py_func
    contestants = {"in Python": climber, "compiled": numba.njit(climber), "sa-insert": "sa"}
    plain, compiled, annealing = 1e6 * np.mean(
        [[_pace(project, one, 20_000) for one in contestants.values()] for project in _j120()],
        axis=0,
    )
    show(", ".join(contestants), f"{plain:.2f}, {compiled:.2f}, {annealing:.2f}")
    show("compiled: rate over Python's", f"{plain / compiled:.1f}x")
    show("compiled: time over sa-insert's", f"{compiled / annealing:.1f}x")


def _with_resources(project, count):
    """Further resources are the first four again, with the demands dealt to other activities."""
    columns = [list(column) for column in zip(*project.demands, strict=True)]
    columns += [
        [0, *random.Random(k).sample(c[1:-1], len(c) - 2), 0] for k, c in enumerate(columns)
    ]
    demands = list(zip(*columns[:count], strict=True))
    return add_milestones(
        replace(project, demands=demands, capacities=(project.capacities * 2)[:count])
    )


def shapes():
    """Other shapes, against the textbook decoder on the same projects"""
    for count in range(1, 9):
        _against_textbook(
            f"j120 with {count} resources", [_with_resources(p, count) for p in _j120()]
        )
    _against_textbook("RG300_1", [add_milestones(read_project(public("RG300_1.rcp")))] * 3)


def _python(code, **environment):
    subprocess.run([sys.executable, "-c", code], env={**os.environ, **environment}, check=True)


def generic():
    """Compiled for a CPU without AVX2, the textbook decoder too"""
    code = "from tests.benchmarks import speed as s; s._against_textbook('j120', s._j120())"
    _python(code, NUMBA_CPU_NAME="generic")


def _memory(project):
    """Megabytes that a search adds to a warm process's peak."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "p.rcp").write_text(as_rcp(project))
        code = (
            "import re, solver; from tests.benchmarks.speed import compile_all; compile_all()\n"
            "status = lambda: open('/proc/self/status').read()\n"
            "peak = lambda: int(re.search(r'VmHWM:\\s*(\\d+)', status())[1])\n"
            f"before = peak(); project = solver.read_project('{folder}/p.rcp')\n"
            "for name in ('sa', 'hybrid'): solver.solve(project, name, schedules=300)\n"
            "print((peak() - before) / 1024)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code]))


def time_unit():
    """Microseconds a schedule with durations in days, and in minutes"""
    large = {
        f"{size:,} activities": [add_milestones(generated(size))] for size in (120, 1200, 10_000)
    }
    for label, projects in {"j120": _j120(), **large}.items():
        pairs = [(project, add_milestones(in_minutes(project))) for project in projects]
        count = max(300, 2_000_000 // len(projects[0].durations))
        for name in BRIEF:
            days, minutes = 1e6 * np.mean(
                [[_pace(p, name, count) for p in pair] for pair in pairs], axis=0
            )
            show(f"{label}, {name}", f"{days:8.1f} {minutes:8.1f}  {minutes / days:.1f} times")
        if label in large:
            show(f"{label}, added memory in MB", " ".join(f"{_memory(p):8.0f}" for p in pairs[0]))


def start_up():
    """Start-up: the median of five, but one compilation"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "p.sm").write_text(as_sm(psplib("j30")["j301_1"]))
        code = f"import solver; solver.solve(solver.read_project('{folder}/p.sm'))"
        first = _timed(_python, code, NUMBA_CACHE_DIR=folder)
        everything = "from tests.benchmarks.speed import compile_all; compile_all()"
        rest = _timed(_python, everything, NUMBA_CACHE_DIR=folder)
        show("compiling hybrid; and everything", f"{first:.0f} s; {first + rest:.0f} s")
        solving = np.median([_timed(_python, code, NUMBA_CACHE_DIR=folder) for _ in range(5)])
        show("import solver and solve j301_1", f"{solving:.2f} s")
    helping = np.median([_timed(subprocess.check_output, [*COMMAND, "--help"]) for _ in range(5)])
    show("--help", f"{helping:.2f} s")


if __name__ == "__main__":
    main(__doc__, [paper, decoders, own, shapes, generic, time_unit, start_up])

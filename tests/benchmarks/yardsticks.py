"""Other decoders, timed on random lists: the textbook one itself, and `sgs_fast` if installed."""

import importlib.util
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np

from tests.benchmarks.textbook import decode_all
from tests.support.searches import problem_for


def _load(name, path):
    sys.dont_write_bytecode = True
    spec = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def _sgs_fast():
    """Loaded from its file, so that `pip install --no-deps discrete-optimization` is enough."""
    package = importlib.util.find_spec("discrete_optimization")
    return package and _load("sgs", Path(package.origin).parent / "rcpsp/fast_function.py").sgs_fast


def random_orders(project, count):
    problem, rng = problem_for(project)[0], np.random.default_rng(0)
    return np.array([problem.random_order(rng) for _ in range(count)])


def textbook_seconds(project, lists=2000):
    """For one schedule."""
    size, orders = len(project.durations), random_orders(project, lists)
    counts = np.array([len(before) for before in project.predecessors])
    predecessors = np.zeros((size, counts.max()), np.int64)
    for activity, before in enumerate(project.predecessors):
        predecessors[activity, : len(before)] = before
    tables = [
        *map(np.array, (project.durations, project.demands, project.capacities)),
        predecessors,
        counts,
    ]
    decode_all(orders[:2], *tables)
    began = time.perf_counter()
    decode_all(orders, *tables)
    return (time.perf_counter() - began) / lists


def sgs_fast_seconds(project, lists=50):
    if not _sgs_fast():
        return np.nan
    size, horizon = len(project.durations), sum(project.durations)
    arcs, nothing = np.zeros((size, size), np.int64), np.zeros(size, np.int64)
    for activity, successors in enumerate(project.successors):
        arcs[activity, list(successors)] = 1
    capacities = np.array(project.capacities)[:, None].repeat(horizon + 1, axis=1)
    modes = nothing, np.array(project.demands)[:, None, :], np.array(project.durations)[:, None]
    tables = (
        *modes,
        arcs.T.copy(),
        arcs,
        horizon,
        capacities,
        np.ones(len(capacities), bool),
        nothing,
    )
    orders = random_orders(project, lists)
    _sgs_fast()(orders[0], *tables)
    began = time.perf_counter()
    for order in orders:
        _sgs_fast()(order, *tables)
    return (time.perf_counter() - began) / lists

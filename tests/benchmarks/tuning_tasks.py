"""The tasks on which tuners are compared. None of them served to settle the tuner's constants."""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

import solver
from runner.tuning.space import Space
from solver.errors import InputError
from tests.benchmarks.common import show
from tests.support.data import psplib
from tests.support.tuning import tuned

RUNS = 1000
TUNINGS = 8
TEST_SEED = 7
_LATE = 1000  # more than any F, so that a late run comes after every one on time


@dataclass(frozen=True)
class Task:
    measure: str
    space: dict
    training: Callable[[], list]
    test: Callable[[], list]
    run: Callable[[dict, object, int], tuple[float, float]]  # gives the cost and the value

    def cost(self, candidate, instance, seed):
        try:
            return self.run(candidate, self.training()[instance], seed)[0]
        except InputError:
            return np.inf

    def tested(self, candidate):
        return float(np.mean([self.run(candidate, each, TEST_SEED)[1] for each in self.test()]))


def of_each_class(family, *numbers):
    @cache
    def projects():
        chosen = [p for name, p in psplib(family).items() if int(name.split("_")[1]) in numbers]
        return [solver.add_milestones(project) for project in chosen]

    return projects


def search(algorithm, objective, schedules):
    def run(candidate, project, seed):
        result = solver.solve(
            project, algorithm, objective=objective, schedules=schedules, seed=seed, **candidate
        )
        if objective == "makespan":
            return result.value, 100 * (result.value / project.critical_path - 1)
        return _LATE * (not result.on_time) - result.value, result.value

    return run


def swarm(candidate, instance, seed):
    """A particle swarm with 400 evaluations, on a stretched and shifted bowl with ripples."""
    defaults = {"size": 20, "inertia": 0.73, "own": 1.5, "social": 1.5, "limit": 1.0, "kick": 1e-3}
    size, inertia, own, social, limit, kick = (defaults | candidate).values()
    shape, rng = np.random.default_rng(instance), np.random.default_rng([instance, seed])
    centre, stretch = shape.uniform(-3, 3, 8), 10 ** shape.uniform(-0.5, 0.5, 8)
    places, speeds = rng.uniform(-5, 5, (size, 8)), np.zeros((size, 8))
    bests, values = places.copy(), np.full(size, np.inf)
    for _ in range(400 // size):
        offsets = (places - centre) * stretch
        now = (offsets**2 + 1 - np.cos(3 * offsets)).sum(axis=1)
        bests[now < values], values = places[now < values], np.minimum(now, values)
        first, second, third = rng.random((3, size, 8))
        pull = own * first * (bests - places) + social * second * (bests[values.argmin()] - places)
        speeds = np.clip(inertia * speeds + pull + kick * (third - 0.5), -5 * limit, 5 * limit)
        places = places + speeds
    return values.min(), np.log10(values.min())


RATE = {"from": 0.0, "to": 1.0}
MUTATIONS = ["insert", "swap", "hartmann", "inversion"]
GA = {
    "population": {"from": 4, "to": 200, "log": True},
    "elites": {"from": 0, "to": 3},
    "crossover_rate": RATE,
    "mutation_rate": RATE,
    "selection": ["rank", "roulette", "tournament"],
    "crossover": ["1px", "2px", "ppx"],
    "mutation": MUTATIONS,
    "decoder": ["serial", "parallel"],
}
TOURNAMENT = {"tournament_size": {"from": 2, "to": 12, "when": {"selection": "tournament"}}}
SA = {
    "move": [*MUTATIONS, "insert-all", "swap-all", "random-move"],
    "decoder": ["serial", "parallel"],
    "start_temperature": {"from": 1e-4, "to": 1.0, "log": True},
    "end_temperature": {"from": 1e-6, "to": 1e-2, "log": True},
}
SWARM = {
    "size": {"from": 8, "to": 100, "log": True},
    "inertia": RATE,
    "own": {"from": 0.0, "to": 3.0},
    "social": {"from": 0.0, "to": 3.0},
    "limit": {"from": 0.01, "to": 1.0, "log": True},
    "kick": {"from": 0.001, "to": 3.0, "log": True},
}
_J120 = of_each_class("j120", 1), of_each_class("j120", 5, 6)
_J60 = of_each_class("j60", 1), of_each_class("j60", 5, 6)
TASKS = {
    "ga": Task("mean F", GA, *_J120, search("ga", "protection", 2000)),
    "sa": Task("mean F", SA, *_J120, search("sa", "protection", 2000)),
    "conditional": Task(
        "% above the critical path", GA | TOURNAMENT, *_J60, search("ga", "makespan", 1000)
    ),
    "swarm": Task(
        "mean log10 of the minimum", SWARM, lambda: range(50), lambda: range(100, 300), swarm
    ),
}


def winner_of_ours(task, seed):
    return tuned(Space.of(task.space), task.cost, len(task.training()), RUNS, seed, True)[0]


def _tested_winner(name, winner, seed):
    return TASKS[name].tested(winner(TASKS[name], seed))


def section(name, winner):
    """A benchmark that tests the winners of several tunings. `winner` takes a task and a seed."""
    task = TASKS[name]

    def measure():
        defaults = task.tested({})
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            values = list(pool.map(partial(_tested_winner, name, winner), range(TUNINGS)))
        error = np.std(values, ddof=1) / np.sqrt(TUNINGS)
        show("the defaults", f"{defaults:.3f}")
        show(f"{TUNINGS} tunings of {RUNS:,} runs", f"{np.mean(values):.3f} ± {error:.3f}")

    measure.__name__, measure.__doc__ = name, f"{name}: {task.measure} on the test instances"
    return measure

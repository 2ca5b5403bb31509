"""No speed-up may change a result or a count."""

import itertools
import random

import pytest
from hypothesis import given, settings

from runner.runs.checking import Checker
from solver import add_milestones
from solver.algorithms.session import Route
from solver.model.operators import CROSSOVERS, MOVES, SELECTIONS
from tests.support.objectives import delays
from tests.support.projects import SEEDS, awkward, generated
from tests.support.searches import definition, run, untimed

CONFIGS = [
    ("random", {}),
    *(("sa", {"move": move}) for move in MOVES),
    *(("ga", {"crossover": c, "mutation": m}) for c in CROSSOVERS for m in MOVES[:4]),
    *(("ga", {"selection": s, "population": 7, "elites": 0}) for s in SELECTIONS),
]
ROUTES = [Route(*choice) for choice in itertools.product((True, False), repeat=2)]


def _assert_routes_agree(project, algorithm, **arguments):
    results = [untimed(run(project, algorithm, route, **arguments)) for route in ROUTES]
    assert results == [results[0]] * len(ROUTES)
    problem = definition(
        project, arguments.get("objective", "protection"), arguments.get("weights")
    )
    assert Checker(problem).fault(vars(results[0]), arguments["budget"]) is None
    return results[0]


@pytest.mark.parametrize(
    "objective", ["protection", "makespan", delays], ids=["F", "makespan", "delays"]
)
@settings(max_examples=40)
@given(seed=SEEDS)
def test_every_route_gives_the_same_run(objective, seed):
    project, rng = awkward(seed), random.Random(seed)
    common = {"objective": objective, "seed": seed}
    common["budget"] = {rng.choice(["steps", "schedules"]): rng.randint(1, 250)}
    if objective == "protection" and rng.random() < 0.3:
        common["weights"] = sorted(
            (rng.choice([0, 0.3, 2]) for _ in project.milestones), reverse=True
        )
    for (algorithm, params), decoder in itertools.product(CONFIGS, ["serial", "parallel"]):
        _assert_routes_agree(project, algorithm, decoder=decoder, **params, **common)
    _assert_routes_agree(project, "hybrid", **common)


@pytest.mark.parametrize("move", MOVES)
def test_long_runs_where_late_and_on_time_schedules_mix(move):
    turned = 0
    for seed in range(12):
        project = add_milestones(generated(60), count=1 + seed % 6, slack=0.0, seed=seed)
        result = _assert_routes_agree(project, "sa", move=move, seed=seed, budget={"steps": 1500})
        first = run(project, "sa", seed=seed, budget={"steps": 1})
        turned += result.on_time and not first.on_time
    assert turned

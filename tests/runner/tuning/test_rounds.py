"""The tuner, on plain functions."""

import json
import math
from collections import Counter

import numpy as np
import pytest

from runner.tuning.rounds import MOST_CANDIDATES, MOST_ROUNDS, UNTUNED, Tuner
from runner.tuning.space import Space, key_of
from tests.support.tuning import tuned

SPACE = Space.of(
    {
        "x": {"from": 0.0, "to": 1.0},
        "kind": ["a", "b", "c"],
        "size": {"from": 1, "to": 1000, "log": True, "when": {"kind": "b"}},
    }
)


def bowl(candidate, instance, seed):
    """It is lowest at x = 0.7, kind = "b" and size = 100, and has noise of its own in each run."""
    x, size = candidate.get("x", 0.1), candidate.get("size")
    noise = np.random.default_rng([seed, round(x * 1000), size or 0]).normal(0, 0.1)
    return 4 * (x - 0.7) ** 2 + (0.3 * (math.log10(size) - 2) ** 2 if size else 0.5) + noise


def test_it_finds_the_bottom_of_a_noisy_bowl():
    winner, _ = tuned(SPACE, bowl, 10, 300, seed=0, has_untuned=True)
    assert winner["kind"] == "b" and abs(winner["x"] - 0.7) < 0.15 and 30 < winner["size"] < 300


def test_only_the_order_on_each_case_and_the_seed_matter():
    def rescaled(candidate, instance, seed):
        return 10.0**instance * math.exp(bowl(candidate, instance, seed))

    outcome = tuned(SPACE, bowl, 10, 40, seed=1)
    assert tuned(SPACE, rescaled, 10, 40, seed=1) == outcome != tuned(SPACE, bowl, 10, 40, seed=2)


def test_a_round_is_the_same_however_early_the_results_come():
    _, rounds = tuned(SPACE, bowl, 10, 60, seed=1)
    tuner = Tuner(SPACE, 60, 1)
    cases = tuner.cases(10)
    costs = [
        np.array([bowl(each.candidates[at], *cases[case]) for at, case in each.trials()])
        for each in rounds
    ]
    for number, each in enumerate(rounds):
        needed = tuner.rounds_needed(number)
        assert tuner.next_round(rounds[:number], costs[:needed]) == each
        assert not needed or tuner.next_round(rounds[:number], costs[: needed - 1]) is None
    assert tuner.rounds_needed(3) == 2  # so two rounds can run at once


@pytest.mark.parametrize("runs", [20, 21, 77, 5003])
@pytest.mark.parametrize("table", [{"on": [True, False]}, {"n": {"from": 1, "to": 20}}])
def test_it_spends_exactly_its_runs_and_repeats_none(runs, table):
    made = Counter()

    def cost(candidate, instance, seed):
        made[key_of(candidate), instance, seed] += 1
        return sum(candidate.values()) if candidate else 99

    winner, rounds = tuned(Space.of(table), cost, 3, runs, seed=0, has_untuned=True)
    assert len(made) == made.total() == runs
    assert sum(len(each.candidates) for each in rounds[:-2]) <= MOST_CANDIDATES * MOST_ROUNDS
    assert UNTUNED in rounds[-2].candidates
    assert key_of(winner) == min((key for key, *_ in made if key != "{}"), key=_sum_of_values)


def _sum_of_values(key):
    return sum(json.loads(key).values())


def test_failures_rank_last():
    def cost(candidate, instance, seed):
        return math.inf if candidate["x"] > 0.5 else -candidate["x"]

    assert 0.3 < tuned(SPACE, cost, 5, 100, seed=0)[0]["x"] <= 0.5


def test_the_defaults_win_a_tie():
    assert tuned(SPACE, lambda *_: 1.0, 5, 30, seed=0, has_untuned=True)[0] == UNTUNED


def test_every_instance_has_a_turn_before_any_has_a_second():
    instances, seeds = zip(*Tuner(SPACE, 30, 0).cases(7), strict=True)
    assert sorted(instances[:7]) == sorted(instances[7:14]) == list(range(7))
    assert len(set(seeds)) == len(seeds) >= 30

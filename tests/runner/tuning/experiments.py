"""Small experiments with a tuning."""

import json

import pandas as pd

import runner

_CLASS = {"activities": 12, "resource_strength": 0.1}
TRAINING = {"set": "training", "generate": _CLASS | {"per_class": 3, "seed": 1}}
UNSEEN = {"set": "unseen", "generate": _CLASS | {"per_class": 2}}
GA = {
    "algorithm": "ga",
    "tune": {
        "population": {"from": 4, "to": 30, "log": True},
        "selection": ["rank", "tournament"],
        "tournament_size": {"from": 2, "to": 5, "when": {"selection": "tournament"}},
    },
}
# The higher `effort` is, the more lists it draws. `noise` changes only which lists those are.
SAMPLER = """
def sample(problem, rng, effort=1, noise=0):
    rng.random(noise)
    for _ in range(effort):
        problem.evaluate(problem.random_order(rng))
"""
EFFORT = {"name": "own", "algorithm": "own.py:sample", "tune": {"effort": {"from": 1, "to": 12}}}


def tuning_experiment(*configs, runs=30, **keys):
    tuning = {"runs": runs, "instances": [TRAINING]}
    plain = {"budget": {"steps": 40}, "instances": [UNSEEN], "configs": list(configs)}
    return plain | {"tuning": tuning} | keys


def run(experiment, out="out", workers=0):
    """Returns the rows of the comparison, and those of the tuning."""
    runs = runner.run(experiment, out=out, workers=workers, report=False)
    return runs, pd.read_parquet(f"{out}/tuning.parquet")


def params_of(runs, config):
    (params,) = runs.loc[runs["config"] == config, "params"].unique()
    return json.loads(params)

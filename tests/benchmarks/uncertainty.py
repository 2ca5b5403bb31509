"""The objectives under uncertainty: python -m tests.benchmarks.uncertainty

It keeps its sweeps under `results/`, and so resumes.
"""

import tomllib

import pandas as pd

import runner
from runner.experiment.bundled import bundled
from tests.benchmarks.common import is_tuning_data, main, show
from tests.support.data import psplib_folder

FIFTEEN = [f"j120{number}_1.sm" for number in range(1, 61, 4)]


def _run(experiment, name):
    return runner.run(experiment, f"results/{name}", psplib_folder("j120"))


def _for_protection(name, **changes):
    """The experiment `chance` with F as its objective, and each run's chance by the same test."""
    keys = tomllib.loads(bundled()["chance"].read_text())
    del keys["uncertainty"]
    runs = _run(keys | {"objective": "protection"} | changes, name)
    return runs.assign(chance=runner.stress(f"results/{name}")["on_time_share"])


def fifteen():
    """hybrid's mean chance on 15 instances of j120, with slack 0.1 and seeds 1 to 3"""
    for label, number in (("instance 1 of every fourth class", 1), ("instance 4, untuned", 4)):
        include = [name.replace("_1.", f"_{number}.") for name in FIFTEEN]
        keys = {
            "seeds": [1, 2, 3],
            "milestones": {"slack": 0.1},
            "instances": [{"psplib": "j120", "include": include}],
            "configs": [{"algorithm": "hybrid"}],
        }
        before = _for_protection(f"fifteen-{number}-f", **keys, budget={"schedules": 20_000})
        runs = _run(keys | {"objective": "chance"}, f"fifteen-{number}")
        figures = f"{runs['value'].mean():.1%} in {runs['seconds'].mean():.1f} s a run"
        show(label, f"{figures}; optimising F gives {before['chance'].mean():.1%}")


def expected_makespan():
    """All of j120 with 25,000 schedules: the mean % above the critical path"""
    lft = {
        "objective": "expected-makespan",
        "uncertainty": {"durations": ["u1", "b1"], "policy": "greedy"},
        "instances": [{"psplib": "j120"}],
        "configs": [{"name": "lft under greedy", "algorithm": "rule"}],
    }
    sweeps = [_run("expected-makespan", "expected-makespan"), _run(lft, "lft")]
    runs = pd.concat(sweeps, ignore_index=True)
    above = 100 * (runs["value"] / runs["critical_path"] - 1)
    is_untuned = ~runs["instance"].map(is_tuning_data)
    for (name, config), rows in above.groupby([runs["set"], runs["config"]], sort=False):
        show(f"{name}, {config}", f"{rows.mean():.2f}  (untuned: {rows[is_untuned].mean():.2f})")


def given_away():
    """The paper's j120 instances with slack 0.1: % on time when optimising F, and the chance"""
    for_f = _for_protection("chance-f", budget={"schedules": 20_000})
    table = pd.DataFrame(
        {
            "shortfall in F": runner.summarize(for_f).set_index("config")["mean_shortfall"],
            "for F": 100 * for_f.groupby("config")["chance"].mean(),
            "for chance": 100 * _run("chance", "chance").groupby("config")["value"].mean(),
        }
    )
    print(table.sort_values("for chance", ascending=False).round(1).to_string())
    ranks = table.drop(index="hybrid").corr("spearman")["for chance"]
    show("rank correlation of the 20, F and chance", f"{-ranks['shortfall in F']:.2f}")


if __name__ == "__main__":
    main(__doc__, [fifteen, expected_makespan, given_away])

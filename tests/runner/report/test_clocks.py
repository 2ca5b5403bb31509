"""Under a budget in seconds: the warnings of unfair clocks, and the order of the runs."""

import numpy as np
import pandas as pd
import pytest

import runner
from runner.report.content import clocks
from runner.runs.config import Config
from runner.runs.plan import Plan
from tests.support.sweeps import INSTANCES, experiment, milesweep, own_algorithm

TIMED = {"budget": {"seconds": 1}, "method_id": ""}
PLAN = Plan.model_construct(
    configs=[
        Config(name="a", algorithm="sa", params={}, **TIMED),
        Config(name="exact", algorithm="cp-sat", params={"threads": 4}, **TIMED),
        Config(name="counted", algorithm="sa", params={}, budget={"steps": 9}, method_id=""),
    ]
)


@pytest.mark.parametrize(
    ("config", "cpu_seconds", "cpu", "words"),
    [
        (
            "a",
            0.5,
            "one",
            "short of CPU, because the machine was busy or they waited: 1 of a, down to 50%",
        ),
        ("a", 1.9, "one", "more cores than they reserved: 1 of a, up to 1.9 cores."),
        ("a", 1.0, "two", "different processors: one (1 run) and two (1 run)."),
        ("a", 0.97, "one", None),
        ("a", np.nan, None, None),
        ("exact", 3.9, "one", None),
        ("counted", 0.1, "two", None),
    ],
)
def test_warnings(config, cpu_seconds, cpu, words):
    rows = {"config": ["a", config], "cpu_seconds": [1, cpu_seconds], "cpu": ["one", cpu]}
    said = clocks.unfair(pd.DataFrame(rows).assign(seconds=1.0), PLAN)
    assert [words in sentence for sentence in said] == [True] * bool(words)


@pytest.mark.usefixtures("no_figures")
def test_a_run_that_waits_is_named_beside_the_verdict():
    experiment("budget = { seconds = 0.1 }", configs=own_algorithm("time.sleep(0.1)"))
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 0)
    assert "nothing to compare. Runs were short of CPU" in " ".join(said.out.split())
    page = milesweep("report", "out", "--format", "html").out
    assert "short of CPU" in page.partition('class="verdict"')[2].partition("</p>")[0]


@pytest.mark.usefixtures("no_figures")
def test_timed_runs_take_turns_and_are_drawn_over_time():
    instances = INSTANCES.replace("= 2", "= 1")
    runs = runner.run(
        experiment(f"seeds = {list(range(20))}\nbudget = {{ seconds = 0.002 }}", instances),
        "out",
        workers=0,
    )
    rounds = runs.sort_values("finished_at")["config"].to_numpy().reshape(20, 3)
    assert all(len(set(turns)) == 3 for turns in rounds) and len(set(rounds[:, 0])) == 3


def test_the_axis_follows_the_budget(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("runner.report.figures.catalogue.drawings", lambda *_: [])
        runner.run(experiment("budget = { seconds = 0.002 }"), "out", workers=0)
    runs = pd.read_parquet("out/runs.parquet")
    for kind in ("convergence", "time-to-target"):
        assert runner.plot(runs, kind).axes[0].get_xlabel() == "seconds (log scale)"
        older = runner.plot(runs.drop(columns=["budget", "trace_seconds"]), kind)
        assert older.axes[0].get_xlabel() == "schedules scored (log scale)"

"""Every output of a project with a time unit states that unit."""

import json
from pathlib import Path

import pandas as pd

import runner
from tests.support.data import ROOT
from tests.support.sweeps import experiment, milesweep, write

HALF_DAYS = ROOT / "tests/cases/tables/half-days.csv"
WHOLE = "task,duration,predecessors\nSand,3,\nPrime,1,Sand\nPaint,4,Prime"
RULE = '[[configs]]\nname = "rule"\nalgorithm = "rule"'
SENTENCE = "Times are in units of 0.5"


def test_solve():
    command = ["solve", HALF_DAYS, "--objective", "makespan", "--schedules", 20]
    assert "give --time-unit 0.5" in " ".join(milesweep(*command).err.split())
    command += ["--time-unit", 0.5]
    text = milesweep(*command, "--csv", "s.csv", "--gantt", "s.svg").out
    assert "makespan 8" in text and f"{SENTENCE}, so the makespan is 4 " in text
    assert pd.read_csv("s.csv").iloc[-1][["finish", "time_unit"]].tolist() == [8, 0.5]
    assert "time, in units of 0.5" in Path("s.svg").read_text("utf-8")
    row = json.loads(milesweep(*command, "--json").out)
    assert (row["makespan"], row["time_unit"]) == (8, 0.5)


def test_csv_keeps_a_table_that_needs_the_flag():
    write({"half.csv": HALF_DAYS.read_text(), "whole.csv": WHOLE})
    assert milesweep("solve", "whole.csv", "--csv", "half.csv").code
    assert Path("half.csv").read_text() == HALF_DAYS.read_text()


def _sweep(name, keys):
    head, instances = 'objective = "makespan"\nseeds = [1]', f"[[instances]]\n{keys}"
    done = milesweep("run", experiment(head, instances, RULE), "--workers", 0, "--out", name)
    assert not done.code, done.err
    return runner.load(name)


def test_a_sweep(no_figures):
    write({"half.csv": HALF_DAYS.read_text(), "whole.csv": WHOLE})
    half = _sweep("h", 'path = "half.csv"\ntime_unit = 0.5')
    assert half[["makespan", "time_unit"]].to_numpy().tolist() == [[8, 0.5]]
    assert pd.read_csv("h/summary.csv")["time_unit"].tolist() == [0.5]
    assert SENTENCE in Path("h/report.html").read_text("utf-8")
    for command in (
        ["show", "h", "half"],
        ["stress", "h", "--scenarios", 5, "--workers", 0],
        *(["report", "h", "--format", form] for form in ("text", "markdown", "latex")),
        ["report", "h", "--measure", "mean_shortfall"],
    ):
        assert SENTENCE in " ".join(milesweep(*command).out.split()), command
    for options in ([], ["--measure", "mean_shortfall"]):
        lines = milesweep("report", "h", "--format", "latex", *options).out.splitlines()
        assert any(SENTENCE in line for line in lines if not line.startswith("%"))
    assert "unknown measure" in milesweep("report", "h", "--measure", "time_unit").err
    assert pd.read_parquet(next(Path("h/stress").glob("*.parquet")))["time_unit"].tolist() == [0.5]
    # The unit is no part of a run's identity, and an experiment without one has no such column.
    whole = _sweep("w", 'path = "whole.csv"')
    assert whole["run_id"].tolist() == half["run_id"].tolist()
    assert "time_unit" not in whole

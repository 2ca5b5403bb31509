"""The report of a user's own objective, whose values are negative and ignore lateness."""

import re

import numpy as np
import pytest

import runner
from runner.analysis.statistics import scored
from runner.report.figures import progress
from tests.support.sweeps import INSTANCES, experiment, milesweep, write

CODE = """
import solver

@solver.objective("{direction}")
def cost(schedule):
    return {sign} * float(schedule.finishes.sum()) - {offset}
"""
CONFIGS = '[[configs]]\nalgorithm = "sa"\n[[configs]]\nalgorithm = "rule"\nrule = "grpw"'


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
    ("direction", "sign", "offset"), [("minimize", 1, 9000), ("maximize", -1, 0)]
)
def test_the_better_value_wins_in_either_direction(direction, sign, offset):
    write({"my-cost.py": CODE.format(direction=direction, sign=sign, offset=offset)})
    head = 'objective = "my-cost.py:cost"\nbaseline = "rule"\nmilestones = { slack = 0 }'
    runs = runner.run(experiment(head, INSTANCES.replace("= 2", "= 7"), CONFIGS), "out", workers=0)
    means = runs.groupby("config")["value"].mean()
    assert (runs["value"] < 0).all() and sign * means["sa"] < sign * means["rule"]
    for options in ((), ("--measure", "mean_value")):
        text = milesweep("report", "out", "--format", "markdown", *options).out
        assert f"| **{means['sa']:.6g}** |" in text and f"| {means['rule']:.6g} |" in text
    page = milesweep("report", "out", "--format", "html").out
    assert "sa leads" in page and "sa is better" in page and "on time first" not in page
    assert f"best is its {'lowest' if sign > 0 else 'highest'} value" in page
    shown = milesweep("show", "out", runs["instance"][0]).out
    assert re.search(r"my-cost\.py:cost -[0-9]", shown)

    searches = runs[runs["config"] == "sa"]
    best = (sign * runs["value"]).groupby(runs["instance"]).transform("min")[searches.index]
    firsts = sign * searches["trace_values"].map(lambda trace: trace[0])
    curve = progress.convergence(scored(runs).join(runs.filter(like="trace_")), "schedules")["sa"]
    assert curve[0, 1] == pytest.approx((100 * (firsts - best) / best.abs()).mean())
    assert (np.diff(curve[:, 1]) <= 0).all()

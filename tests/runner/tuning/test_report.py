"""What the report says of a tuning."""

import re
import textwrap
import tomllib
from pathlib import Path

import numpy as np
import pytest

import runner
from runner.analysis.tuning_costs import costs_of
from runner.report.content import tuning as content
from runner.report.content.report import report_of
from runner.store import tuning_logs, tuning_table
from runner.store.views import opened
from runner.tuning.rounds import Round
from solver.objectives import registry
from solver.objectives.own import OwnObjective
from tests.runner.tuning.experiments import EFFORT, GA, SAMPLER, UNSEEN, run, tuning_experiment
from tests.support.sweeps import milesweep, write

pytestmark = pytest.mark.usefixtures("no_figures")
MANY = UNSEEN | {"generate": UNSEEN["generate"] | {"per_class": 14}}


@pytest.mark.parametrize(
    ("objective", "expected"),
    [("protection", [3, 1, 1, np.inf, 0, 0]), ("makespan", [3, 0, 0, np.inf, 2, 0])],
)
def test_runs_on_a_case_are_in_the_order_of_the_statistics(objective, expected):
    one_round = Round(candidates=[{"x": x} for x in range(5)], first_case=0, runs=6)
    values = np.array([9, 1, 1 + 1e-12, np.nan, 2, -50])
    on_time = np.array([False, True, True, False, True, False])
    assert list(costs_of(one_round, values, on_time, registry.named(objective))) == expected


@pytest.mark.parametrize(
    ("objective", "values", "expected"),
    [
        (OwnObjective("risk", False), [3e-15, 1e-15, 2e-15, 5, 1, np.nan], [2, 0, 1, 1, 0, np.inf]),
        (OwnObjective("cost", False), [1e-9, -1e-9, 1e6], [0, 0, 2]),
        (registry.named("protection"), [1e-16, -1e-16, 0], [0, 0, 0]),
    ],
)
def test_tiny_values_tie_only_where_they_are_rounding_errors(objective, values, expected):
    one_round = Round(candidates=[{"x": x} for x in range(3)], first_case=0, runs=len(values))
    on_time = np.ones(len(values), bool)
    assert list(costs_of(one_round, np.array(values), on_time, objective)) == expected


@pytest.mark.slow
def test_a_gain_its_test_its_figure_and_a_winner_that_can_be_pasted():
    write({"own.py": SAMPLER.replace("noise=0", "noise=0, label=''")})
    config = EFFORT | {"label": [['a "b"\n<i>', 2]], "tune": {"effort": [2, 3, 30]}}
    wide = EFFORT | {"name": "wide", "tune": {"effort": {"from": 29, "to": 30}}}
    experiment = tuning_experiment(config, wide, GA, runs=40, instances=[MANY])
    runs = runner.run(experiment, out="out", workers=0)
    text = milesweep("report", "out").out
    words = " ".join(text.split())
    assert "The tuning of own Tuning made it better on unseen." in words
    assert re.search("effort = (29 is at the lower|30 is at the upper) end of its range", words)
    assert "We tuned effort of own with Milesweep, in 40 runs of 40 steps each on 3 inst" in words
    duel = runner.compare(runs).set_index(["config_a", "config_b"]).loc["own", "own-untuned"]
    assert f" {duel.wins:.0f} {duel.ties:.0f} {duel.losses:.0f} {duel.p_value:.2g} " in words
    pasted = tomllib.loads(textwrap.dedent(re.search(r" *\[\[configs]].*?\n\n", text, re.S)[0]))
    again = runner.run(experiment | pasted | {"tuning": None}, out="again", workers=0, report=False)
    assert list(again["run_id"]) == list(runs.loc[runs["config"] == "own", "run_id"])
    assert "<i>" not in Path("out/report.html").read_text()
    assert "tournament_size" in Path("out/figures/report-tuning-3.svg").read_text()
    with opened("out") as view:
        log = tuning_logs.read(view.folder, tuning := view.plan.tunings[0])
        rows = tuning_table.proposed_runs(view, tuning, log).to_pandas()
        standings = content.standings(log, rows, view.plan.scoring)
    means = {n: np.mean([rank for c, rank in standings if c["effort"] == n]) for n in (2, 30)}
    assert means[30] < 50 < means[2]


def test_a_parameter_that_changes_nothing_gains_nothing():
    write({"own.py": SAMPLER.replace("rng.random(noise)", "pass")})
    run(tuning_experiment(EFFORT | {"tune": {"noise": {"from": 1, "to": 99}}}))
    words = " ".join(milesweep("report", "out").out.split())
    assert "Tuning gained nothing: no candidate beat" in words and "same schedule" not in words


@pytest.mark.slow
def test_a_parameter_that_only_adds_noise_is_called_a_gain_no_more_often_than_the_level_allows():
    code = SAMPLER.replace("(noise)", "(noise + 1000 * copy)").replace("noise=0", "noise=0, copy=0")
    write({"own.py": code})
    config = {"algorithm": "own.py:sample", "copy": list(range(40))}
    config["tune"] = {"noise": {"from": 1, "to": 999}}
    run(tuning_experiment(config, runs=20, instances=[MANY]))
    with opened("out") as view:
        report = report_of(view)
        duels = [duel for tuning in view.plan.tunings for duel in content.duels(report, tuning)]
    # Many winners of such a tuning beat the defaults by luck, so these are real tests.
    tested = [duel for duel in duels if duel.wins + duel.losses >= 6]
    assert len(duels) == 40 and len(tested) > 12
    assert sum(duel.is_gain for duel in duels) <= 0.05 * len(duels)

"""The report's pasted winner and its sentence for a paper are true of the tuning."""

import re
import tomllib

import pytest

import runner
from tests.runner.tuning.experiments import GA, run, tuning_experiment
from tests.support.sweeps import milesweep

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize("steps", [7, [7, 9]])
def test_the_pasted_winner_keeps_its_own_budgets_and_its_name(steps):
    config = GA | {"name": "ga {{x}}", "budget": {"steps": steps}}
    experiment = tuning_experiment(config, split_by="budget")
    runs, _ = run(experiment)
    pasted = tomllib.loads(
        re.search(r"\[\[configs]].*?\n\n", milesweep("report", "out").out, re.S)[0]
    )
    assert '\n% algorithm = "ga"\n' in milesweep("report", "out", "--format", "latex").out
    again = runner.run(experiment | pasted | {"tuning": None}, out="again", workers=0, report=False)
    columns = ["set", "config", "run_id"]
    assert again[columns].equals(
        runs.loc[runs["config"] == "ga {x}", columns].reset_index(drop=True)
    )


@pytest.mark.parametrize(("runs", "search"), [(22, "a Sobol sample"), (23, "Thompson sampling")])
def test_the_sentence_counts_projects_and_names_the_search_that_took_place(runs, search):
    _, tuning = run(tuning_experiment(GA, runs=runs, milestones={"slack": [0.1, 0.5]}))
    assert len(tuning.drop_duplicates(["set", "instance"])) > tuning["instance"].nunique() == 3
    words = " ".join(milesweep("report", "out").out.split())
    assert "each on 3 instances of" in words and f"does not use, by {search}" in words
